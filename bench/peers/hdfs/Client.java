import java.io.BufferedReader;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.ConnectException;
import java.nio.charset.StandardCharsets;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.DatanodeReportType;
import org.apache.hadoop.io.IOUtils;

/** Answers each line of standard input, which names a request and its arguments, with one line. */
public final class Client {
  private static final int BUFFER_BYTES = 1024 * 1024;
  private static final long START_MS = 300_000;

  public static void main(String[] args) throws Exception {
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    try (var fs = (DistributedFileSystem) FileSystem.get(new HdfsConfiguration())) {
      for (String line = requests.readLine(); line != null; line = requests.readLine()) {
        System.out.println(answer(fs, line.split("\t")));
      }
    }
  }

  private static Object answer(DistributedFileSystem fs, String[] words) throws Exception {
    return switch (words[0]) {
      case "await" -> awaitDatanodes(fs, number(words[1]));
      case "put" -> copy(new FileInputStream(words[1]), fs.create(new Path(words[2])));
      case "get" -> copy(fs.open(new Path(words[1])), new FileOutputStream(words[2]));
      case "create" -> SmallFiles.create(fs, words[1], number(words[2]), number(words[3]));
      case "stat" ->
          SmallFiles.stat(fs, words[1], number(words[2]), number(words[3]), number(words[4]));
      case "list" -> SmallFiles.list(fs, words[1], number(words[2]), number(words[3]));
      default -> throw new IllegalArgumentException("no such request: " + words[0]);
    };
  }

  /** Plain streams spare HDFS the checksum file that copyToLocalFile would write. */
  private static String copy(InputStream from, OutputStream to) throws Exception {
    IOUtils.copyBytes(from, to, BUFFER_BYTES, true);
    return "done";
  }

  private static String awaitDatanodes(DistributedFileSystem fs, int count) throws Exception {
    long deadline = System.currentTimeMillis() + START_MS;
    while (System.currentTimeMillis() < deadline) {
      try {
        int live = fs.getDataNodeStats(DatanodeReportType.LIVE).length;
        if (live == count && !fs.isInSafeMode()) return "done";
      } catch (ConnectException e) {
        // The namenode is still starting.
      }
      Thread.sleep(250);
    }
    throw new IllegalStateException("not every datanode has joined");
  }

  private static int number(String word) {
    return Integer.parseInt(word);
  }
}

import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Base64;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.util.Tool;
import org.apache.hadoop.util.ToolRunner;

/**
 * Hadoop's shell, without a new JVM for each command. A request is standard input in base64 and
 * the arguments; an answer is the exit code, and standard output and error in base64.
 */
public final class Shell {
  public static void main(String[] args) throws Exception {
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var answers = System.out;
    var log = System.err;
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> error.printStackTrace(log));
    for (String line = requests.readLine(); line != null; line = requests.readLine()) {
      var words = line.split("\t", -1);
      var out = new ByteArrayOutputStream();
      var err = new ByteArrayOutputStream();
      System.setIn(new ByteArrayInputStream(Base64.getDecoder().decode(words[0])));
      System.setOut(new PrintStream(out, true, StandardCharsets.UTF_8));
      System.setErr(new PrintStream(err, true, StandardCharsets.UTF_8));
      int code = run(Arrays.copyOfRange(words, 1, words.length));
      // Or the settings of the first command would stay.
      FileSystem.closeAll();
      answers.println((code & 0xff) + "\t" + encode(out) + "\t" + encode(err));
    }
  }

  private static int run(String[] args) throws Exception {
    var conf = new Configuration();
    var name = switch (args[0]) {
      case "fsck" -> "org.apache.hadoop.hdfs.tools.DFSck";
      case "dfsadmin" -> "org.apache.hadoop.hdfs.tools.DFSAdmin";
      case "snapshotDiff" -> "org.apache.hadoop.hdfs.tools.snapshot.SnapshotDiff";
      case "lsSnapshottableDir" -> "org.apache.hadoop.hdfs.tools.snapshot.LsSnapshottableDir";
      default -> null;
    };
    if (name == null) return ToolRunner.run(conf, new FsShell(), args);
    var type = Class.forName(name);
    var tool = (Tool) (args[0].equals("fsck")
        ? type.getConstructor(Configuration.class).newInstance(conf)
        : type.getConstructor().newInstance());
    return ToolRunner.run(conf, tool, Arrays.copyOfRange(args, 1, args.length));
  }

  private static String encode(ByteArrayOutputStream bytes) {
    return Base64.getEncoder().encodeToString(bytes.toByteArray());
  }
}

import java.io.IOException;
import java.net.URI;
import java.util.Arrays;
import java.util.concurrent.Callable;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.protocol.HdfsConstants;
import org.apache.hadoop.hdfs.web.WebHdfsFileSystem;
import org.apache.hadoop.ipc.RemoteException;

/** Snapshots and quotas at a webhdfs:// URL. Prints each step with its result or its exception. */
public final class Snapshots {
  private static final long KEEP = HdfsConstants.QUOTA_DONT_SET;
  private static final long CLEAR = HdfsConstants.QUOTA_RESET;
  private static WebHdfsFileSystem fs;

  private interface Action {
    void run() throws Exception;
  }

  public static void main(String[] args) throws Exception {
    fs = (WebHdfsFileSystem) FileSystem.get(URI.create(args[0]), new Configuration());
    snapshots(new Path("/java/kept"));
    quotas(new Path("/java/limited"));
  }

  private static void snapshots(Path dir) throws Exception {
    for (var name : new String[] {"old", "gone", "log"}) write(new Path(dir, name), 3);
    show("create before it is allowed", () -> fs.createSnapshot(dir, "one"));
    act("allow", () -> fs.allowSnapshot(dir));
    show("is enabled", () -> fs.getFileStatus(dir).isSnapshotEnabled());
    show("create", () -> fs.createSnapshot(dir, "one"));
    show("create again", () -> fs.createSnapshot(dir, "one"));
    show("create in a missing folder", () -> fs.createSnapshot(new Path("/none"), "one"));

    fs.rename(new Path(dir, "old"), new Path(dir, "moved"));
    fs.delete(new Path(dir, "gone"), false);
    write(new Path(dir, "new"), 1);
    try (var out = fs.append(new Path(dir, "log"))) {
      out.write(1);
    }
    fs.createSnapshot(dir, "draft");
    act("rename", () -> fs.renameSnapshot(dir, "draft", "two"));
    act("rename a missing one", () -> fs.renameSnapshot(dir, "draft", "three"));
    act("rename to a taken name", () -> fs.renameSnapshot(dir, "one", "two"));
    show("diff", () -> fs.getSnapshotDiffReport(dir, "one", "two"));
    show("diff with now", () -> fs.getSnapshotDiffReport(dir, "one", ""));
    show("diff with a missing one", () -> fs.getSnapshotDiffReport(dir, "one", "none"));
    show("list", () -> Arrays.stream(fs.getSnapshotListing(dir)).map(s -> s.getFullPath()).toList());
    show("list where there are none", () -> fs.getSnapshotListing(dir.getParent()));
    show("list folders", () -> Arrays.stream(fs.getSnapshottableDirectoryList())
        .filter(folder -> folder.getFullPath().equals(dir))
        .map(folder -> folder.getFullPath() + " " + folder.getSnapshotNumber())
        .toList());

    var kept = new Path(dir, ".snapshot/one/gone");
    show("read", () -> fs.open(kept).readAllBytes().length);
    show("delete inside", () -> fs.delete(kept, false));
    show("mkdir inside", () -> fs.mkdirs(new Path(dir, ".snapshot/one/sub")));
    act("write inside", () -> write(new Path(dir, ".snapshot/one/new"), 1));
    show("delete the folder", () -> fs.delete(dir, true));
    act("disallow too soon", () -> fs.disallowSnapshot(dir));
    act("delete", () -> fs.deleteSnapshot(dir, "one"));
    act("delete again", () -> fs.deleteSnapshot(dir, "one"));
    show("read what is deleted", () -> fs.getFileStatus(kept));
    fs.deleteSnapshot(dir, "two");
    act("disallow", () -> fs.disallowSnapshot(dir));
  }

  private static void quotas(Path dir) throws Exception {
    var file = new Path(dir, "file");
    write(file, 10);
    act("set a name quota", () -> fs.setQuota(dir, 2, KEEP));
    show("mkdir beyond it", () -> fs.mkdirs(new Path(dir, "sub")));
    act("write beyond it", () -> write(new Path(dir, "more"), 1));
    act("set a space quota", () -> fs.setQuota(dir, KEEP, 100));
    show("usage", () -> fs.getQuotaUsage(dir));
    show("summary", () -> fs.getContentSummary(dir));
    act("clear the name quota", () -> fs.setQuota(dir, CLEAR, KEEP));
    show("usage once cleared", () -> fs.getQuotaUsage(dir));
    act("write beyond the space", () -> write(new Path(dir, "large"), 1000));
    act("set a quota on a file", () -> fs.setQuota(file, 5, KEEP));
    act("set a quota on nothing", () -> fs.setQuota(new Path("/none"), 5, KEEP));
  }

  private static void write(Path path, int bytes) throws IOException {
    try (var out = fs.create(path, (short) 1)) {
      out.write(new byte[bytes]);
    }
  }

  private static void act(String step, Action action) {
    show(step, () -> {
      action.run();
      return "done";
    });
  }

  private static void show(String step, Callable<Object> call) {
    Object result;
    try {
      result = call.call();
    } catch (Exception error) {
      result = error instanceof RemoteException remote ? remote.getClassName() : error.getClass().getName();
    }
    System.out.println(step + "\t" + String.valueOf(result).trim().replaceAll("\\s+", " "));
  }
}

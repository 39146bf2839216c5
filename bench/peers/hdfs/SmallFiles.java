import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

final class SmallFiles {
  private static final int AT_ONCE = 32;
  private static final byte[] CONTENT = "x".repeat(1024).getBytes(StandardCharsets.UTF_8);

  private interface Call {
    long at(int index) throws IOException;
  }

  static long create(FileSystem fs, String root, int count, int folders) throws Exception {
    return sumOf(count, index -> {
      try (var file = fs.create(fileAt(root, index, folders))) {
        file.write(CONTENT);
      }
      return 1;
    });
  }

  static long stat(FileSystem fs, String root, int count, int folders, int calls) throws Exception {
    return sumOf(calls, call -> fs.getFileStatus(fileAt(root, call % count, folders)).getLen());
  }

  static long list(FileSystem fs, String root, int folders, int calls) throws Exception {
    return sumOf(calls, call -> fs.listStatus(new Path(root + "/" + call % folders)).length);
  }

  private static Path fileAt(String root, int index, int folders) {
    return new Path(root + "/" + index % folders + "/" + index);
  }

  private static long sumOf(int calls, Call call) throws Exception {
    var next = new AtomicInteger();
    Callable<Long> lane = () -> {
      long total = 0;
      for (int index = next.getAndIncrement(); index < calls; index = next.getAndIncrement()) {
        total += call.at(index);
      }
      return total;
    };
    var threads = Executors.newFixedThreadPool(AT_ONCE);
    try {
      long total = 0;
      for (var done : threads.invokeAll(Collections.nCopies(AT_ONCE, lane))) total += done.get();
      return total;
    } finally {
      threads.shutdown();
    }
  }
}

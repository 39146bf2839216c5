import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.mapred.Counters;
import org.apache.hadoop.streaming.StreamJob;
import org.apache.hadoop.util.ToolRunner;

/**
 * Runs `mapred streaming` for each line of tab-separated, percent-encoded arguments. Answers with
 * the exit code and then each counter, as `group: name=total`.
 */
public class StreamingRunner extends StreamJob {
  public static void main(String[] none) throws Exception {
    PrintStream answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    System.setOut(System.err);
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = requests.readLine()) != null; ) {
      String[] args =
          Arrays.stream(line.split("\t"))
              .map(word -> URLDecoder.decode(word, StandardCharsets.UTF_8))
              .toArray(String[]::new);
      StreamingRunner job = new StreamingRunner();
      int code = ToolRunner.run(quickSettings(), job, args);
      answers.println(code + (code == 0 ? job.counters() : ""));
    }
  }

  private static Configuration quickSettings() {
    Configuration conf = new Configuration();
    conf.setInt("mapreduce.client.completion.pollinterval", 20);
    conf.setInt("mapreduce.client.progressmonitor.pollinterval", 20);
    conf.setInt("mapreduce.task.io.sort.mb", 4);
    conf.set("hadoop.tmp.dir", System.getProperty("java.io.tmpdir"));
    conf.set("mapreduce.jobtracker.staging.root.dir", System.getProperty("java.io.tmpdir"));
    return conf;
  }

  private String counters() throws Exception {
    StringBuilder text = new StringBuilder();
    for (Counters.Group group : running_.getCounters()) {
      for (Counters.Counter counter : group) {
        text.append("\t" + group.getName() + ": " + counter.getName() + "=" + counter.getValue());
      }
    }
    return text.toString();
  }
}

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * One client of an HA nameservice, whose three addresses are the arguments. It answers each line:
 * create PATH, append PATH, write TEXT TIMES, close, read PATH, or rename PATH PATH.
 */
public final class Failover {
  public static void main(String[] masters) throws Exception {
    var conf = new Configuration();
    conf.set("dfs.nameservices", "hyrax");
    conf.set("dfs.ha.namenodes.hyrax", "m1,m2,m3");
    conf.set(
        "dfs.client.failover.proxy.provider.hyrax",
        "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider");
    for (int i = 0; i < masters.length; i++) {
      conf.set("dfs.namenode.http-address.hyrax.m" + (i + 1), masters[i]);
    }
    var fs = FileSystem.get(URI.create("webhdfs://hyrax"), conf);
    var requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    OutputStream out = null;
    for (String line = requests.readLine(); line != null; line = requests.readLine()) {
      var words = line.split("\t");
      var answer = "done";
      switch (words[0]) {
        case "create" -> out = fs.create(new Path(words[1]), false);
        case "append" -> out = fs.append(new Path(words[1]));
        case "write" -> out.write(words[1].repeat(Integer.parseInt(words[2])).getBytes(UTF_8));
        case "close" -> out.close();
        case "rename" -> answer = "" + fs.rename(new Path(words[1]), new Path(words[2]));
        case "read" -> {
          try (var in = fs.open(new Path(words[1]))) {
            answer = new String(in.readAllBytes(), UTF_8);
          }
        }
        default -> throw new IllegalArgumentException(line);
      }
      System.out.println(answer);
    }
  }
}

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** Answers each line of standard input, which names a job and its arguments, with one line. */
public final class Driver {
  public static void main(String[] args) throws IOException {
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    try (var sc = new JavaSparkContext(new SparkConf())) {
      for (String line = requests.readLine(); line != null; line = requests.readLine()) {
        System.out.println(answer(sc, line.split("\t")));
      }
    }
  }

  private static Object answer(JavaSparkContext sc, String[] words) {
    switch (words[0]) {
      case "word-count" -> WordCount.run(sc, words[1], words[2]);
      case "sort" -> Sort.run(sc, words[1], words[2]);
      case "inverted-index" -> InvertedIndex.run(sc, words[1], words[2]);
      case "pagerank" -> PageRank.run(sc, words[1], words[2]);
      case "trivial-action" -> {
        return TrivialAction.run(sc, Integer.parseInt(words[1]));
      }
      case "view" -> Sql.view(words[1], words[2]);
      case "sql" -> {
        return Sql.run(words[1]);
      }
      default -> throw new IllegalArgumentException("no such job: " + words[0]);
    }
    return "done";
  }
}

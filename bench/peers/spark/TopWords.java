import java.io.Serializable;
import java.util.Comparator;
import java.util.stream.Collectors;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

public final class TopWords {
  private interface Order extends Comparator<Tuple2<String, Integer>>, Serializable {}

  public static void main(String[] args) {
    try (var sc = new JavaSparkContext(new SparkConf())) {
      Order byCount = (a, b) -> Integer.compare(a._2(), b._2());
      System.out.println(
          WordCount.count(sc, args[0]).top(5, byCount).stream()
              .map(pair -> pair._1() + "=" + pair._2())
              .collect(Collectors.joining(" ")));
    }
  }
}

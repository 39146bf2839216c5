import java.util.List;
import org.apache.spark.api.java.JavaSparkContext;

final class TrivialAction {
  static long run(JavaSparkContext sc, int count) {
    long total = 0;
    for (int index = 0; index < count; index++) {
      for (int value : sc.parallelize(List.of(index, 1), 2).map(n -> 2 * n).collect()) {
        total += value;
      }
    }
    return total;
  }
}

import java.util.Arrays;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class WordCount {
  static JavaPairRDD<String, Integer> count(JavaSparkContext sc, String input) {
    return sc.textFile(input)
        .flatMap(line -> Arrays.asList(line.split(" ")).iterator())
        .mapToPair(word -> new Tuple2<>(word, 1))
        .reduceByKey(Integer::sum);
  }

  static void run(JavaSparkContext sc, String input, String output) {
    count(sc, input).map(pair -> pair._1() + "\t" + pair._2()).saveAsTextFile(output);
  }
}

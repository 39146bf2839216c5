import org.apache.spark.api.java.JavaSparkContext;

final class Sort {
  static void run(JavaSparkContext sc, String input, String output) {
    var records = sc.textFile(input);
    records
        .sortBy(record -> record.substring(0, 10), true, records.getNumPartitions())
        .saveAsTextFile(output);
  }
}

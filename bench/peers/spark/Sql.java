import java.util.stream.Collectors;
import org.apache.spark.sql.SparkSession;

final class Sql {
  static void view(String name, String path) {
    SparkSession.builder().getOrCreate().read().parquet(path).createOrReplaceTempView(name);
  }

  static String run(String query) {
    var rows = SparkSession.builder().getOrCreate().sql(query).collectAsList();
    return rows.stream().map(row -> row.mkString(",")).collect(Collectors.joining(";"));
  }
}

import java.util.ArrayList;
import java.util.Iterator;
import java.util.stream.StreamSupport;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class PageRank {
  private static final int ROUNDS = 10;
  private static final int PARTITIONS = 4;

  static void run(JavaSparkContext sc, String input, String output) {
    // Links and ranks are partitioned alike, so that the joins need no shuffle.
    JavaPairRDD<Integer, int[]> links =
        sc.textFile(input, PARTITIONS)
            .mapToPair(PageRank::edgeOf)
            .groupByKey(PARTITIONS)
            .mapValues(PageRank::unboxed)
            .cache();
    JavaPairRDD<Integer, Double> ranks = links.mapValues(targets -> 1.0);
    for (int round = 0; round < ROUNDS; round++) {
      var shares = links.join(ranks).values().flatMapToPair(page -> sharesOf(page._1(), page._2()));
      ranks = shares.reduceByKey(Double::sum, PARTITIONS).mapValues(sum -> 0.15 + 0.85 * sum);
    }
    ranks.map(page -> page._1() + "\t" + page._2()).saveAsTextFile(output);
    links.unpersist(false);
  }

  private static Tuple2<Integer, Integer> edgeOf(String line) {
    String[] pages = line.split(" ");
    return new Tuple2<>(Integer.valueOf(pages[0]), Integer.valueOf(pages[1]));
  }

  private static int[] unboxed(Iterable<Integer> pages) {
    return StreamSupport.stream(pages.spliterator(), false).mapToInt(Integer::intValue).toArray();
  }

  private static Iterator<Tuple2<Integer, Double>> sharesOf(int[] targets, double rank) {
    Double share = rank / targets.length;
    var shares = new ArrayList<Tuple2<Integer, Double>>(targets.length);
    for (int target : targets) shares.add(new Tuple2<>(target, share));
    return shares.iterator();
  }
}

import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.StringJoiner;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class InvertedIndex {
  static void run(JavaSparkContext sc, String input, String output) {
    sc.textFile(input)
        .flatMapToPair(InvertedIndex::occurrencesIn)
        .reduceByKey(Integer::sum)
        .mapToPair(pair -> new Tuple2<>(pair._1()._1(), new Tuple2<>(pair._1()._2(), pair._2())))
        .groupByKey()
        .map(group -> entryOf(group._1(), group._2()))
        .saveAsTextFile(output);
  }

  private static Iterator<Tuple2<Tuple2<String, Integer>, Integer>> occurrencesIn(String line) {
    int tab = line.indexOf('\t');
    Integer document = Integer.valueOf(line.substring(0, tab));
    String[] words = line.substring(tab + 1).split(" ");
    var occurrences = new ArrayList<Tuple2<Tuple2<String, Integer>, Integer>>(words.length);
    for (String word : words) occurrences.add(new Tuple2<>(new Tuple2<>(word, document), 1));
    return occurrences.iterator();
  }

  private static String entryOf(String word, Iterable<Tuple2<Integer, Integer>> postings) {
    var sorted = new ArrayList<Tuple2<Integer, Integer>>();
    postings.forEach(sorted::add);
    sorted.sort(Comparator.comparing(Tuple2::_1));
    var entry = new StringJoiner(",", word + "\t", "");
    for (var posting : sorted) entry.add(posting._1() + ":" + posting._2());
    return entry.toString();
  }
}

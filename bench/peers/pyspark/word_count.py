from operator import add

from pyspark import RDD, SparkContext


def count_words(sc: SparkContext, path: str) -> RDD[tuple[str, int]]:
    words = sc.textFile(path).flatMap(lambda line: line.split(" "))
    return words.map(lambda word: (word, 1)).reduceByKey(add)


def word_count(sc: SparkContext, path: str, output: str) -> None:
    count_words(sc, path).map(lambda pair: f"{pair[0]}\t{pair[1]}").saveAsTextFile(output)

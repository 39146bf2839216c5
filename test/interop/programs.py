"""The PySpark side of pyspark.test.ts. Each function has a twin in programs.ts or differences.ts.

Usage: programs.py FOLDER. Reads FOLDER/input, and writes every result to FOLDER/spark.json.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from operator import add
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark import RDD, Accumulator, SparkConf, SparkContext
from pyspark.sql import SparkSession

FOLDER = Path(sys.argv[1])
PROGRAMS: dict[str, Callable[[], object]] = {}

settings = {
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.local.dir": str(FOLDER / "spark-scratch"),
}
sc = SparkContext("local[2]", "interop", conf=SparkConf().setAll(settings.items()))

data = json.loads((FOLDER / "input/data.json").read_text(encoding="utf-8"))
numbers, words, left, right = (
    sc.parallelize([tuple(item) if isinstance(item, list) else item for item in data[name]], 2)
    for name in ("numbers", "words", "left", "right")
)


def program(function: Callable[[], object]) -> None:
    PROGRAMS[function.__name__] = function


def unordered(records: RDD | Iterable) -> dict[str, list]:
    return {"unordered": list(records.collect() if isinstance(records, RDD) else records)}


def sizes(rdd: RDD) -> list[int]:
    return rdd.glom().map(len).collect()


def fails(action: Callable[[], object]) -> bool:
    try:
        action()
    except (Py4JJavaError, ValueError):
        return True
    return False


@program
def map_filter_flat_map() -> object:
    return numbers.map(lambda x: x * 3).filter(lambda x: x > 0).flatMap(lambda x: [x, -x]).collect()


@program
def partitions() -> object:
    spread = sc.range(10, numSlices=4)
    return [
        spread.getNumPartitions(),
        spread.glom().collect(),
        spread.mapPartitions(lambda part: [sum(part)]).collect(),
        spread.mapPartitionsWithIndex(lambda index, part: ((index, x) for x in part)).collect(),
        spread.coalesce(2).glom().collect(),
        spread.coalesce(9).getNumPartitions(),
    ]


@program
def repartition() -> object:
    dealt = numbers.repartition(3)
    return [dealt.getNumPartitions(), unordered(dealt)]


@program
def partition_by() -> object:
    parts = sc.range(20, numSlices=2).keyBy(lambda x: x * x).partitionBy(3).glom().collect()
    return [unordered(part) for part in parts]


@program
def partition_by_function() -> object:
    parts = numbers.keyBy(lambda x: x).partitionBy(3, lambda key: key - 5).glom().collect()
    return [unordered(part) for part in parts]


@program
def sort_within_partitions() -> object:
    sort = numbers.map(lambda x: (x, -x)).repartitionAndSortWithinPartitions
    return [
        sort(2, lambda key: key).glom().collect(),
        sort(3, lambda key: key + 1, ascending=False).glom().collect(),
        sort(1, keyfunc=lambda key: (key - 8.4) ** 2).glom().collect(),
        sort().getNumPartitions(),
    ]


@program
def ranges() -> object:
    return [
        sc.range(3, 20, 4, 3).glom().collect(),
        sc.range(5, -6, -5).collect(),
        sc.range(5, 2).collect(),
    ]


@program
def union_of_many() -> object:
    nothing = sc.emptyRDD()
    many = sc.union([numbers, nothing, sc.range(3, numSlices=1), numbers])
    return [
        many.collect(),
        many.getNumPartitions(),
        many.isEmpty(),
        nothing.getNumPartitions(),
        nothing.isEmpty(),
        numbers.filter(lambda x: x > 1000).isEmpty(),
    ]


@program
def zip_by_position() -> object:
    return [
        numbers.zip(sc.parallelize(list(range(10)), 2)).collect(),
        fails(lambda: numbers.zip(sc.range(10, numSlices=3)).collect()),
    ]


@program
def greatest_and_least() -> object:
    return [
        numbers.max(),
        numbers.min(),
        words.max(),
        numbers.max(lambda x: x % 2),
        numbers.min(lambda x: x % 2),
        fails(sc.range(0).max),
    ]


@program
def spread() -> object:
    return [numbers.variance(), float(numbers.stdev())]


@program
def histograms() -> object:
    return [
        numbers.histogram(1),
        numbers.histogram(2),
        numbers.histogram(7),
        numbers.histogram([0, 3, 10, 21]),
        sc.parallelize([1, None, float("nan"), 4, 2]).histogram(2),
        sc.parallelize([5, 5]).histogram(3),
        sc.range(0).histogram([0, 1]),
        fails(lambda: sc.range(0).histogram(2)),
        fails(lambda: numbers.histogram([3, 3])),
    ]


@program
def sample_by_key() -> object:
    return [
        left.sampleByKey(False, {"a": 1, "b": 0, "c": 1, "d": 0}, 7).collect(),
        fails(left.sampleByKey(False, {"a": 1}).collect),
    ]


@program
def persisting() -> object:
    rdd, calls = counting()
    rdd.persist().count()
    rdd.count()
    return calls.value


@program
def to_data_frame() -> object:
    SparkSession(sc)
    return [[row.name, row.n] for row in left.toDF(["name", "n"]).collect()]


@program
def map_async() -> object:
    return numbers.map(lambda x: x * 2).collect()


@program
def binary_files() -> object:
    files = sc.binaryFiles(f"file:{FOLDER}/input/text")
    return unordered(files.map(lambda file: (os.path.basename(file[0]), file[1].hex())))


@program
def delimited_text() -> object:
    return [
        sc.newAPIHadoopFile(
            f"file:{FOLDER}/input/paragraphs.txt",
            "org.apache.hadoop.mapreduce.lib.input.TextInputFormat",
            "org.apache.hadoop.io.LongWritable",
            "org.apache.hadoop.io.Text",
            conf={"textinputformat.record.delimiter": delimiter},
        )
        .values()
        .collect()
        for delimiter in ("\n\n", "\n", "st")
    ]


@program
def union_and_cartesian() -> object:
    both = numbers.union(words)
    product = sc.range(3, numSlices=2).cartesian(words)
    return [
        both.collect(),
        both.getNumPartitions(),
        unordered(product),
        product.getNumPartitions(),
    ]


@program
def zip_with_index() -> object:
    return words.filter(lambda word: word != "fig").zipWithIndex().collect()


@program
def pipe() -> object:
    return [
        words.pipe("sed 's/^/> /'").collect(),
        sc.range(2, numSlices=1).pipe("printenv WORD", env={**os.environ, "WORD": "hi"}).collect(),
    ]


@program
def pair_steps() -> object:
    return [
        left.keys().collect(),
        left.values().collect(),
        left.mapValues(lambda x: x + 1).flatMapValues(lambda x: [x] * (x % 3)).collect(),
    ]


@program
def samples() -> object:
    many = sc.range(10_000, numSlices=2)
    parts = [part.collect() for part in many.randomSplit([3, 1], 1)]
    return [
        round(many.sample(False, 0.3, 1).count() / 1000),
        round(many.sample(True, 2.0, 1).count() / 2000),
        [round(len(part) / 500) for part in parts],
        len(set(parts[0] + parts[1])),
        unordered(words.takeSample(False, 100, 1)),
        len(words.takeSample(True, 100, 1)),
    ]


@program
def sets() -> object:
    other = sc.parallelize([3, 3, -4, 100], 1)
    return [
        unordered(numbers.distinct(2)),
        unordered(numbers.intersection(other)),
        unordered(numbers.subtract(other, 2)),
    ]


@program
def sorts() -> object:
    return [
        numbers.sortBy(lambda x: x, numPartitions=2).collect(),
        words.sortBy(lambda word: word, ascending=False).collect(),
        left.sortBy(lambda pair: (-pair[1], pair[0])).collect(),
        left.sortByKey().collect(),
        left.sortByKey(ascending=False).collect(),
    ]


@program
def groups() -> object:
    return [
        unordered(left.groupByKey(2).mapValues(list)),
        unordered(numbers.groupBy(lambda x: (x > 0, abs(x) % 2)).mapValues(list)),
    ]


@program
def combining() -> object:
    return [
        unordered(left.reduceByKey(add)),
        unordered(left.foldByKey(1, lambda a, b: a * b)),
        unordered(left.aggregateByKey([], lambda seen, x: seen + [x], add)),
        unordered(left.combineByKey(str, lambda text, x: f"{text}+{x}", lambda a, b: f"{a}|{b}")),
    ]


@program
def zero_that_adds() -> object:
    return [numbers.fold(100, add), unordered(left.foldByKey(100, add))]


@program
def joins() -> object:
    return [
        unordered(left.join(right, 2)),
        unordered(left.leftOuterJoin(right, 2)),
        unordered(left.rightOuterJoin(right, 2)),
        unordered(left.fullOuterJoin(right, 2)),
    ]


@program
def cogroup_and_subtract_by_key() -> object:
    return [
        unordered(left.cogroup(right, 2).mapValues(lambda sides: [list(side) for side in sides])),
        unordered(left.subtractByKey(right, 2)),
    ]


@program
def taking() -> object:
    return [
        numbers.count(),
        numbers.first(),
        numbers.take(8),
        numbers.take(100),
        numbers.top(3),
        words.top(4),
        left.top(2, lambda pair: -pair[1]),
        numbers.takeOrdered(3),
        numbers.takeOrdered(3, lambda x: -x),
        list(numbers.toLocalIterator()),
    ]


@program
def totals() -> object:
    stats = numbers.stats()
    return [
        words.reduce(add),
        numbers.fold(0, add),
        numbers.aggregate(
            (0, 0),
            lambda a, x: (a[0] + x, a[1] + 1),
            lambda a, b: (a[0] + b[0], a[1] + b[1]),
        ),
        numbers.sum(),
        numbers.mean(),
        [stats.count(), stats.sum(), stats.mean(), stats.variance(), stats.stdev()],
        [float(stats.min()), float(stats.max())],
    ]


@program
def maps() -> object:
    return [
        unordered(words.countByValue().items()),
        unordered(left.countByKey().items()),
        unordered(left.collectAsMap().items()),
        left.lookup("b"),
        left.lookup("absent"),
    ]


@program
def empty() -> object:
    nothing = numbers.filter(lambda _: False)
    return [
        nothing.take(1),
        nothing.sum(),
        nothing.fold(0, add),
        fails(nothing.first),
        fails(lambda: nothing.reduce(add)),
    ]


@program
def shared_values() -> object:
    lengths = sc.broadcast({"fig": 3, "pear": 4})
    total = sc.accumulator(10)
    words.foreach(lambda word: total.add(lengths.value.get(word, 0)))
    words.foreachPartition(lambda _: total.add(1000))
    return total.value


def counting() -> tuple[RDD, Accumulator]:
    calls = sc.accumulator(0)
    return numbers.map(lambda x: calls.add(1) or x), calls


@program
def caching() -> object:
    rdd, calls = counting()
    seen = []
    for change in (lambda: None, rdd.cache, lambda: None, lambda: rdd.unpersist(True)):
        change()
        rdd.count()
        seen.append(calls.value)
    return seen


@program
def checkpoint() -> object:
    rdd, calls = counting()
    rdd.checkpoint()
    rdd.count()
    before = calls.value
    return [
        rdd.collect(),
        calls.value - before,
        "checkpoint" in rdd.toDebugString().decode().lower(),
    ]


@program
def text_files() -> object:
    folder = f"file:{FOLDER}/input/text"
    return [
        sc.textFile(f"{folder}/endings.txt", 3).collect(),
        unordered(sc.textFile(folder)),
        sc.textFile(f"{folder}/*.gz").collect(),
        sc.wholeTextFiles(f"{folder}/plain.txt")
        .map(lambda file: (os.path.basename(file[0]), file[1]))
        .collect(),
    ]


@program
def saving() -> object:
    text, objects = FOLDER / "spark-text", f"file:{FOLDER}/spark-objects"
    words.saveAsTextFile(f"file:{text}")
    left.saveAsPickleFile(objects)
    return [
        [(file.name, file.read_text(encoding="utf-8")) for file in sorted(text.glob("[!.]*"))],
        fails(lambda: words.saveAsTextFile(f"file:{text}")),
        unordered(sc.pickleFile(objects)),
    ]


# Where the two differ on purpose.


@program
def range_arguments() -> object:
    return sc.range(2, 4).collect()


@program
def true_and_one_as_keys() -> object:
    return sc.parallelize([1, True], 1).distinct().count()


@program
def sorting_mixed_types() -> object:
    return fails(sc.parallelize(["a", 1], 1).sortBy(lambda x: x).collect)


@program
def list_as_key() -> object:
    return fails(sc.parallelize([[1], [1]], 1).distinct().collect)


@program
def default_partitions_of_a_shuffle() -> object:
    return sc.range(6, numSlices=3).distinct().getNumPartitions()


@program
def repartition_of_few_records() -> object:
    return max(sizes(sc.range(6, numSlices=1).repartition(3)))


@program
def mean_of_nothing() -> object:
    return sc.range(0, numSlices=1).mean()


@program
def pair_as_text() -> object:
    return sc.parallelize([("a", 1)], 1).pipe("cat").collect()


@program
def failing_pipe() -> object:
    return fails(sc.range(0, numSlices=1).pipe("false").collect)


@program
def latin1_text() -> object:
    return sc.textFile(f"file:{FOLDER}/input/latin1.txt").collect()


@program
def folder_in_a_folder() -> object:
    return fails(sc.textFile(f"file:{FOLDER}/input/nested").collect)


@program
def partitions_of_small_files() -> object:
    names = ("plain.txt", "{plain.txt,members.gz}")
    files = (f"file:{FOLDER}/input/text/{name}" for name in names)
    return [sc.textFile(path).getNumPartitions() > 1 for path in files]


@program
def empty_whole_file() -> object:
    return sc.wholeTextFiles(f"file:{FOLDER}/input/text/empty.txt").values().collect()


@program
def pipe_inherits_the_environment() -> object:
    return sc.range(0, numSlices=1).pipe("printenv PATH").count()


@program
def accumulator_before_a_sort() -> object:
    rdd, calls = counting()
    count = rdd.sortBy(lambda x: x, numPartitions=2).count()
    return calls.value / count


@program
def accumulator_before_a_checkpoint() -> object:
    rdd, calls = counting()
    rdd.checkpoint()
    count = rdd.count()
    return calls.value / count


sc.setCheckpointDir(f"file:{FOLDER}/spark-checkpoints")
with ThreadPoolExecutor(2) as pool:
    results = dict(zip(PROGRAMS, pool.map(lambda run: run(), PROGRAMS.values()), strict=True))
(FOLDER / "spark.json").write_text(json.dumps(results))
methods = [
    [name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))]
    for kind in (RDD, SparkContext)
]
(FOLDER / "methods.json").write_text(json.dumps(methods))
sc.stop()

"""Real Spark on webhdfs://. Takes that URL and a folder; writes what it found to spark.json."""

import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

url, folder = sys.argv[1:]
spark = (
    SparkSession.builder.master("local[2]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.sql.shuffle.partitions", "2")
    .config("spark.sql.files.maxPartitionBytes", "64k")
    .config("spark.sql.warehouse.dir", folder)
    .getOrCreate()
)

lines = spark.read.text(f"{url}/in/*.txt")
words = lines.select(F.explode(F.split("value", " ")).alias("word")).groupBy("word").count()
words.write.csv(f"{url}/words", sep="\t")

rows = spark.range(0, 100_000, 1, 2).selectExpr(
    "id", "id * 3 as triple", "concat('k ', id % 3) as key"
)
rows.limit(1).write.parquet(f"{url}/table")
rows.write.mode("overwrite").partitionBy("key").parquet(f"{url}/table")
sums = spark.read.parquet(f"{url}/table").groupBy("key").sum("triple")

found = {"splits": lines.rdd.getNumPartitions(), "sums": dict(sums.collect())}
Path(folder, "spark.json").write_text(json.dumps(found))
spark.stop()

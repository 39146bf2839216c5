"""The Spark and pyarrow side of tables.test.ts.

Usage: tables.py FOLDER. Reads the Parquet in FOLDER/hyrax, writes the same rows under FOLDER/spark
and FOLDER/pyarrow, and puts what it saw in FOLDER/seen.json.
"""

import contextlib
import io
import json
import sys
from collections.abc import Callable
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

FOLDER = Path(sys.argv[1])
SCHEMA = (
    "id long, name string, price decimal(12,2), share double, sold date, at timestamp, raw binary, "
    "tags array<string>, place struct<x:int,y:string>, stock map<string,long>, ok boolean, "
    "shop string"
)
ROWS = [
    {
        "id": 2**62 + 1,
        "name": "Köln 東京 and a long tail",
        "price": Decimal("12.50"),
        "share": 0.1,
        "sold": date(2024, 2, 29),
        "at": datetime(2024, 1, 2, 3, 4, 5, 678000, UTC),
        "raw": b"\x00\xff",
        "tags": ["a", None],
        "place": {"x": 1, "y": None},
        "stock": {"k": 7},
        "ok": True,
        "shop": "a/b é%",
    },
    dict.fromkeys([field.split()[0] for field in SCHEMA.split(", ")]) | {"id": 2},
]


def printed(action: Callable[[], None]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as text:
        action()
    return text.getvalue().rstrip("\n")


spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .config("spark.sql.shuffle.partitions", "1")
    .config("spark.local.dir", str(FOLDER / "spark-scratch"))
    .getOrCreate()
)
frame = spark.createDataFrame(ROWS, SCHEMA)
frame.write.partitionBy("shop").parquet(f"file:{FOLDER}/spark")
table = frame.toArrow()
pq.write_to_dataset(table, FOLDER / "pyarrow", partition_cols=["shop"], compression="zstd")
many = pa.table({"n": range(10_000), "s": [str(n % 7) for n in range(10_000)]})
pq.write_table(many, FOLDER / "groups.parquet", row_group_size=500, write_page_index=True)

by_spark = spark.read.parquet(f"file:{FOLDER}/hyrax").orderBy("id", ascending=False)
by_arrow = (
    ds.dataset(FOLDER / "hyrax", partitioning="hive").to_table().sort_by([("id", "descending")])
)
seen = {
    "written": str(frame.collect()),
    "bySpark": str(by_spark.collect()),
    "writtenAsArrow": str(table.to_pylist()),
    "byArrow": str(by_arrow.to_pylist()),
    "total": str(spark.read.parquet(f"file:{FOLDER}/total.parquet").first()[0]),
    "show": [printed(frame.show), printed(lambda: frame.show(1, truncate=False))],
    "schema": printed(frame.drop("at").printSchema),
}
(FOLDER / "seen.json").write_text(json.dumps(seen))
spark.stop()

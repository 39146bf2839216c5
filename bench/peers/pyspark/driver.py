"""Answers each line of standard input, which names a job and its arguments, with one line."""

import sys

from pyspark import SparkContext
from word_count import word_count

JOBS = {"word-count": word_count}

with SparkContext() as sc:
    for line in sys.stdin:
        name, *arguments = line.rstrip("\n").split("\t")
        JOBS[name](sc, *arguments)
        print("done", flush=True)

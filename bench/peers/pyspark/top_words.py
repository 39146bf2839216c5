import sys

from pyspark import SparkContext
from word_count import count_words

with SparkContext() as sc:
    top = count_words(sc, sys.argv[1]).top(5, key=lambda pair: pair[1])
    print(" ".join(f"{word}={count}" for word, count in top), flush=True)

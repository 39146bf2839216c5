"""Streaming programs for the tests: `programs.py NAME`. All work on bytes."""

import os
import shutil
import sys
import tarfile
import zlib
from itertools import groupby
from pathlib import Path

lines = (line.rstrip(b"\n") for line in sys.stdin.buffer)


def put(*fields):
    sys.stdout.buffer.write(b"\t".join(fields) + b"\n")


def words():
    for line in lines:
        print("reporter:counter:text,lines,1", file=sys.stderr)
        for word in line.split():
            put(word, b"1")
    print("reporter:status:done", file=sys.stderr)


def total():
    pairs = (line.split(b"\t") for line in lines)
    for key, group in groupby(pairs, lambda pair: pair[0]):
        put(key, b"%d" % sum(int(count) for _, count in group))


def hottest():
    """Each station's readings arrive hottest first."""
    rows = (line.split(b"\t") for line in lines)
    for station, group in groupby(rows, lambda row: row[0]):
        put(station, b" ".join(row[1] for row in group))


def statistics():
    for line in lines:
        station, degrees, day = line.split(b"\t")
        for kind in (b"LongValueSum", b"LongValueMax", b"longvaluemin"):
            put(b"%s:%s %s" % (kind, kind, station), day)
        for kind in (b"StringValueMax", b"StringValueMin", b"UniqValueCount"):
            put(b"%s:%s %s" % (kind, kind, station), degrees)
        # Powers of two, whose sums are exact in any order.
        for name, scale in ((b"small", 2**-40), (b"plain", 0.25), (b"large", 2**20)):
            put(b"DoubleValueSum:%s %s" % (name, station), repr(int(day) * scale).encode())
        put(b"ValueHistogram:digits " + station, degrees[:2])
        put(b"ValueHistogram:weighted", station, day)


def whereabouts():
    names = """mapreduce_task_partition mapreduce_task_ismap mapred_task_is_map map_input_start
        mapreduce_map_input_start mapreduce_map_input_length mapreduce_map_input_file
        map_input_file mapreduce_job_reduces mapreduce_job_maps mapreduce_job_name
        mapreduce_input_fileinputformat_inputdir my_own_setting GREETING"""
    for name in names.split():
        put(name.encode(), os.environb[name.encode()])
    put(b"task", os.environb[b"mapreduce_task_id"].split(b"_", 3)[3])
    put(b"arguments", repr(sys.argv[2:]).encode())
    put(b"lines", b"%d" % len(list(lines)))


def pack():
    """Not a Streaming program: it makes the archives, in the current folder."""
    deep = "/".join(["a-long-name-of-a-folder"] * 5)
    os.makedirs(f"tree/{deep}")
    Path(f"tree/{deep}/café.txt").write_text("deep down\n" * 5000)
    Path("tree/empty").write_text("")
    shutil.make_archive("packed", "zip", "tree")
    os.symlink(f"{deep}/café.txt", "tree/soft")
    os.link(f"tree/{deep}/café.txt", "tree/hard")
    for name, mode, form in (
        ("gnu.tar", "w", tarfile.GNU_FORMAT),
        ("pax.tgz", "w:gz", tarfile.PAX_FORMAT),
    ):
        with tarfile.open(name, mode, format=form) as archive:
            archive.add("tree", ".")


def unpacked():
    for top in sys.argv[2:]:
        for path in sorted(Path(top).rglob("*")):
            if path.is_file() and path.suffix != ".crc":
                put(bytes(path), b"%d" % zlib.crc32(path.read_bytes()))


globals()[sys.argv[1]]()

"""fsspec and HdfsCLI at work. Takes a client's name, a URL, a token and names; prints what it saw."""

import json
import os
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from hdfs import HdfsError, TokenClient

client, url, token, *names = sys.argv[1:]
# More than two of fsspec's buffers, which all go to one append URL.
BIG = bytes(range(256)) * 40_000


def failure(action):
    try:
        action()
    except (OSError, HdfsError) as error:
        return getattr(error, "exception", type(error).__name__)


def with_fsspec():
    import fsspec
    import pandas as pd

    where = urlsplit(url)
    fs = fsspec.filesystem("webhdfs", host=where.hostname, port=where.port, token=token)
    home = f"{fs.home_directory()}/fsspec"
    seen = {}
    for name in names:
        path = f"{home}/{name}"
        fs.pipe_file(path, b"one ")
        # Its "ab" mode fails before it sends anything, so this is the call that it appends with.
        hop = fs._call("APPEND", "POST", path, redirect=False)
        fs.session.post(hop.headers["Location"], data=b"two").raise_for_status()
        fs.mv(path, f"{path} moved")
        fs.pipe_file(f"{path} doomed", b"x")
        fs.rm(f"{path} doomed")
        seen[name] = fs.cat_file(f"{path} moved").decode()

    with fs.open(f"{home}/big", "wb") as file:
        for at in range(0, len(BIG), 1_000_000):
            file.write(BIG[at : at + 1_000_000])
    assert fs.cat_file(f"{home}/big", 5_000_001, 9_000_000) == BIG[5_000_001:9_000_000]
    assert fs.ukey(f"{home}/big")["length"] == 28

    frame = pd.DataFrame({"n": range(1000), "text": [f"é {n}" for n in range(1000)]})
    table = f"webhdfs://{where.netloc}{home}/table"
    options = {"storage_options": {"token": token}}
    frame.to_csv(f"{table}.csv", index=False, **options)
    frame.to_parquet(f"{table}.parquet", **options)
    pd.testing.assert_frame_equal(pd.read_csv(f"{table}.csv", **options), frame)
    pd.testing.assert_frame_equal(pd.read_parquet(f"{table}.parquet", **options), frame)
    fs.rm(f"{home}/table.csv")
    fs.rm(f"{home}/table.parquet")

    return {
        "read": seen,
        "listed": [path.removeprefix(f"{home}/") for path in fs.ls(home)],
        "failures": [failure(lambda: fs.info("/none")), failure(lambda: fs.mkdir("/denied"))],
    }


def use_snapshots(fs):
    """HdfsCLI's snapshot calls. Only the administrator may allow snapshots."""
    admin = TokenClient(url, os.environ["ADMIN_TOKEN"])
    folder = fs.resolve("kept")
    fs.write(f"{folder}/file", b"before")
    assert failure(lambda: fs.create_snapshot(folder, "first")) == "SnapshotException"
    assert failure(lambda: fs.allow_snapshot(folder)) == "AccessControlException"
    admin.allow_snapshot(folder)
    assert fs.create_snapshot(folder, "first") == f"{folder}/.snapshot/first"
    unnamed = fs.create_snapshot(folder).removeprefix(f"{folder}/.snapshot/")
    fs.write(f"{folder}/file", b"after", overwrite=True)
    fs.rename_snapshot(folder, "first", "a b+é")
    assert fs.list(f"{folder}/.snapshot") == ["a b+é", unnamed]
    kept = f"{folder}/.snapshot/a b+é/file"
    with fs.read(kept) as file:
        assert file.read() == b"before"
    assert failure(lambda: fs.delete(kept)) == "SnapshotAccessControlException"
    assert failure(lambda: admin.disallow_snapshot(folder)) == "SnapshotException"
    for name in ["a b+é", unnamed]:
        fs.delete_snapshot(folder, name)
    admin.disallow_snapshot(folder)
    assert failure(lambda: fs.status(kept)) == "FileNotFoundException"


def with_hdfscli():
    fs = TokenClient(url, token)
    seen = {}
    for name in names:
        path = f"hdfscli/{name}"
        fs.write(path, b"one ")
        with fs.write(path, append=True) as file:
            file.write(b"two")
        fs.rename(path, f"{path} moved")
        fs.write(f"{path} doomed", b"x")
        assert fs.delete(f"{path} doomed")
        with fs.read(f"{path} moved") as file:
            seen[name] = file.read().decode()

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "big").write_bytes(BIG)
        fs.upload("hdfscli/big", f"{folder}/big")
        assert Path(fs.download("hdfscli/big", f"{folder}/back")).read_bytes() == BIG
    with fs.read("hdfscli/big", offset=5_000_001, length=100) as file:
        assert file.read() == BIG[5_000_001:5_000_101]
    assert fs.content("hdfscli")["fileCount"] == len(names) + 1
    use_snapshots(fs)

    return {
        "read": seen,
        "listed": fs.list("hdfscli"),
        "failures": [failure(lambda: fs.status("/none")), failure(lambda: fs.makedirs("/denied"))],
    }


print(json.dumps({"fsspec": with_fsspec, "hdfscli": with_hdfscli}[client]()))

"""Reading large files, against pandas.read_csv, each in a process of its own."""

import gzip
import io
import multiprocessing
import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import finish, report, seconds
from quantail.files.content import Asked
from quantail.files.options import FileOptions
from quantail.files.reader import read_file, read_many
from tests.support.data import refused


def transactions(count):
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2010-01-04", periods=3000).strftime("%d.%m.%Y").to_numpy()
    cents = rng.integers(-500_000, 500_000, count)
    table = {
        "Date": days[np.sort(rng.integers(3000, size=count))],
        "Description": [
            f"Invoice {each} of a customer" for each in rng.integers(10**6, size=count)
        ],
        "Amount": np.abs(cents) / 100,
        "Type": np.where(cents < 0, "Debit", "Credit"),
        "Balance": cents.cumsum() / 100,
    }
    return pd.DataFrame(table).to_csv(index=False).encode()


def wide(count):
    moves = 0.01 * np.random.default_rng(0).normal(size=(5000, count))
    days = pd.bdate_range("2004-01-05", periods=5000, name="date")
    table = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days).add_prefix("s")
    return table.round(4).to_csv().encode()


def long(count):
    table = pd.read_csv(io.BytesIO(wide(count)), nrows=1000)
    return table.melt("date", var_name="ticker", value_name="close").to_csv(index=False).encode()


def read_flows(content):
    assert read_file(content, "cash_flows", FileOptions()).warnings == []


def read_wide(content):
    assert len(read_many(content, Asked("prices", FileOptions()))[0]) >= 100


def refuse(content):
    refused("file_too_large", read_flows, content)


def _measured(read, path):
    """Seconds, and the megabytes by which the process grew."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    content = Path(path).read_bytes()
    took = seconds(lambda: read(content), 2)
    return took, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def measured(read, content):
    with (
        tempfile.NamedTemporaryFile() as file,
        multiprocessing.get_context("forkserver").Pool(1) as pool,
    ):
        file.write(content)
        file.flush()
        return pool.apply(_measured, (read, file.name))


if __name__ == "__main__":
    measured(len, b"")  # the fork server starts while this process is still small
    for name, make, read, size in (
        ("1,000,000 transactions", transactions, read_flows, 1_000_000),
        ("5,000 days by 1,000 series", wide, read_wide, 1000),
        ("a long table of 1,000 series", long, read_wide, 1000),
    ):
        content = make(size)
        took, megabytes = measured(read, content)
        peer = seconds(lambda content=content: pd.read_csv(io.BytesIO(content)), 2)
        print(f"{name}: {len(content) / 1e6:.0f} MB in {took:.1f} s; pandas {peer:.2f} s")
        report(f"{name}, over pandas.read_csv", took / peer, at_most=None if make is long else 5)
        report(f"{name}: megabytes", megabytes, at_most=1000)
        report(
            f"{name}, over a tenth of them", took / measured(read, make(size // 10))[0], at_most=15
        )
    for name, content in (
        ("too many rows", b"1\n" * 30_000_000),
        ("too many cells", (b"1," * 1500 + b"\n") * 20_000),
        ("a gzip bomb", gzip.compress(bytes(10**9), 1)),
    ):
        took, megabytes = measured(refuse, content)
        report(f"{name}: seconds to refuse", took, at_most=2)
        report(f"{name}: megabytes", megabytes, at_most=300)
    finish()

"""What several commands do alike."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sobspec._machine import cores

if TYPE_CHECKING:
    from sobspec._files.record import Record

THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML configuration")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the configuration, as in time.end=2; may be repeated",
    )


def add_result(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the HDF5 file of a run")


def add_no_plots(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-plots", action="store_true", help="draw nothing")


@contextmanager
def one_blas_thread() -> Iterator[bool]:
    """BLAS libraries loaded in here start one thread, unless the user chose. Yields whether."""
    ours = not any(name in os.environ for name in THREADS)
    os.environ.update(dict.fromkeys(THREADS if ours else (), "1"))
    try:
        yield ours
    finally:
        for name in THREADS if ours else ():
            del os.environ[name]


def release_threads() -> None:
    """Give BLAS every core again: the large products of two and three dimensions gain by it."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own)
    from threadpoolctl import threadpool_limits

    threadpool_limits(cores())


def conclude(record: "Record", output: str, plots: bool) -> int:
    """Print the summary, draw the plots beside the file, and give the exit status."""
    from sobspec._api.summary import row, succeeded, summary

    print(summary(record), row("wrote", output), sep="\n", flush=True)
    if plots:
        from sobspec._plots.figures import save

        if written := save(record, stem(output)):
            print(row("plots", ", ".join(map(str, written))))
    return 0 if succeeded(record.report) else 3


def stem(file: str) -> Path:
    """The path without an HDF5 extension. Other dots are part of the name, as in eps=0.1."""
    path = Path(file)
    return path.with_suffix("") if path.suffix.lower() in (".h5", ".hdf5", ".hdf", ".nc") else path


def refuse_same(output: str | Path, source: str) -> None:
    from sobspec._errors import InputError

    if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
        cause = "the output would replace the file that it is made from."
        raise InputError(cause, "Name another file with -o.", place=str(output))

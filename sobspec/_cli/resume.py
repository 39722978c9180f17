"""sobspec resume."""

import argparse
import sys

from sobspec._cli import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_result(parser)
    parser.add_argument(
        "--end", metavar="T", help="a new end; further saved times keep the spacing"
    )
    shared.add_no_plots(parser)


def main(args: argparse.Namespace) -> int:
    with shared.one_blas_thread() as limited:
        from sobspec._api.stored import proceed
        from sobspec._files.reader import read

    if limited and len(read(args.file).coordinates) > 1:
        shared.release_threads()
    record, _ = proceed(args.file, args.end, progress=sys.stderr.isatty())
    return shared.conclude(record, args.file, not args.no_plots)

"""sobspec export."""

import argparse
import sys
from functools import partial

from sobspec._cli import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_result(parser)
    parser.add_argument(
        "-o", "--output", metavar="CSV", help="by default FILE's name with .csv; - prints it"
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--time", metavar="T", help="only this time, or this eigenfunction")
    what.add_argument(
        "--norms", action="store_true", help="the norms, integrals and eigenvalues instead"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the CSV if it exists")


def main(args: argparse.Namespace) -> int:
    from sobspec._api.timeline import Timeline
    from sobspec._config import constant
    from sobspec._errors import InputError
    from sobspec._files import disk, export, reader, text

    record = reader.read(args.file)
    if not len(record):
        raise InputError("the run found no solution to export.", place=args.file)
    only = None if args.time is None else Timeline(record).at(constant(args.time, "--time"))
    write = export.measures if args.norms else partial(export.values, only=only)
    if args.output == "-":
        write(sys.stdout, record)
        return 0
    default = f"{shared.stem(args.file)}{'_norms' * args.norms}.csv"
    output = default if args.output is None else args.output
    shared.refuse_same(output, args.file)
    with (
        disk.replacing(disk.target(output, args.overwrite)) as draft,
        open(draft, "w", encoding="utf-8", newline="") as stream,
    ):
        write(stream, record)
    print(f"wrote {text.one_line(output, 4096)}")
    return 0

"""sobspec run."""

import argparse
import sys

from sobspec._cli import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_config(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="by default CONFIG's name with .h5, in this directory",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    shared.add_no_plots(parser)


def main(args: argparse.Namespace) -> int:
    with shared.one_blas_thread() as limited:
        from sobspec._api.driver import execute
        from sobspec._api.earlier import read_job

    job = read_job(args.config, args.set)
    if limited and len(job.problem.coordinates) > 1:
        shared.release_threads()
    output = f"{job.name}.h5" if args.output is None else args.output
    shared.refuse_same(output, args.config)
    record = execute(job, output, args.overwrite, progress=sys.stderr.isatty())
    return shared.conclude(record, output, not args.no_plots)

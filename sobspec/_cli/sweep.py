"""sobspec sweep."""

import argparse
from pathlib import Path

from sobspec._cli import shared
from sobspec._errors import InputError
from sobspec._machine import cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_config(parser)
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=V1,V2,...",
        help="the values of a key, as in parameters.a=1,2,5; repeat it for a grid",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="by default CONFIG's name with _sweep, in this directory",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "-j", "--jobs", type=int, metavar="N", help="local processes; by default one for each core"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    parser.add_argument("--overwrite", action="store_true", help="repeat the cases that are done")
    shared.add_no_plots(parser)


def main(args: argparse.Namespace) -> int:
    if args.jobs is not None and args.jobs < 1:
        raise InputError("at least one process is needed.", key="--jobs")
    with shared.one_blas_thread():  # the processes inherit this: each has a core to itself
        from sobspec._sweep import cases, cluster, running, workers

        grid = cases.plan(args.config, args.set, args.vary)
        runner: workers.Runner
        if args.scheduler is None:
            runner = workers.Processes(args.jobs or cores())
        else:
            runner = cluster.Cluster(args.scheduler)
        folder = Path(f"{Path(args.config).stem}_sweep" if args.output is None else args.output)
        return 0 if running.sweep(grid, folder, runner, args.overwrite, not args.no_plots) else 3

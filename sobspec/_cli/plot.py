"""sobspec plot."""

import argparse
from pathlib import Path

from sobspec._cli import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_result(parser)
    parser.add_argument("-o", "--output", metavar="DIR", help="by default the directory of FILE")
    parser.add_argument(
        "--format", choices=("png", "pdf", "svg"), default="png", help="by default png"
    )
    parser.add_argument("--animate", action="store_true", help="write a GIF instead")


def main(args: argparse.Namespace) -> int:
    from sobspec._errors import InputError
    from sobspec._files import disk, reader, text

    record, stem = reader.read(args.file), shared.stem(args.file)
    if not len(record):
        raise InputError("the run found no solution to plot.", place=args.file)
    if args.output is not None:
        stem = Path(args.output) / stem.name
    gif = stem.with_name(f"{stem.name}.gif")
    disk.target(gif, overwrite=True)  # whether that directory can be written in
    if args.animate:
        from sobspec._plots import animation

        written = [animation.save(record, gif)]
    else:
        from sobspec._plots import figures

        written = figures.save(record, stem, args.format)
    for path in written:
        print(f"wrote {text.one_line(path, 4096)}")
    return 0

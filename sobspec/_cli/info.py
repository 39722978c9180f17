"""sobspec info."""

import argparse
import warnings

from sobspec._cli import shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_result(parser)
    parser.add_argument(
        "--config", action="store_true", help="print only the configuration that repeats the run"
    )


def main(args: argparse.Namespace) -> int:
    import json

    from sobspec._api.summary import row, summary
    from sobspec._config import holds_function
    from sobspec._files import reader, text
    from sobspec._files.output import resume_command

    record = reader.read(args.file)
    if args.config:
        print(json.dumps(record.header.config, indent=2))  # in ASCII, which every console keeps
        if holds_function(record.header.config):
            cause = "the run was given Python functions, which no file keeps."
            warnings.warn(f"{cause} Put an expression in place of each.", stacklevel=1)
        return 0
    print(summary(record))
    for name, values in record.measures.items():
        if name in record.annotations:  # which the summary has
            continue
        is_path = record.task in ("evolve", "follow")
        ends, joint = (values[[0, -1]], " to ") if is_path else (values[:12], ", ")
        print(row("measure", f"{name}: {joint.join(text.number(value, 10) for value in ends)}"))
    if record.task == "evolve" and record.status in ("interrupted", "stopped"):
        print(row("to go on", resume_command(args.file)))
    return 0

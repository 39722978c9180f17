"""The command line. A command is a module with `add_arguments(parser)` and `main(args)`.

Only the module of the command that was asked for is imported, and it imports the rest in `main`.
"""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from sobspec import __version__
from sobspec._errors import InputError
from sobspec._files.text import printable

COMMANDS = {
    "run": "solve a configuration, and write an HDF5 file and plots",
    "init": "copy an example configuration into this directory",
    "info": "print the summary of a result",
    "plot": "draw the plots of a result, or animate it",
    "resume": "continue a run that was cut short, or extend one",
    "export": "write a result as CSV",
    "sweep": "run a configuration over a grid of values",
    "basis": "plot a basis, and print its recurrence coefficients",
}
_STATUSES = (
    "Exit status: 0 success, 1 a fault of the system such as a full disk, 2 bad input, "
    "3 the run ended but failed a check or missed its tolerance."
)


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which ends a run as Ctrl-C does."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    description = "Solve PDEs on the whole real line by Sobolev-orthonormal spectral methods."
    parser = _Parser(prog="sobspec", description=description, epilog=_STATUSES, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"sobspec {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        command = commands.add_parser(name, help=purpose, description=sentence, allow_abbrev=False)
        if words[:1] == [name]:
            import_module(f"sobspec._cli.{name}").add_arguments(command)
    if not words:
        parser.print_help(sys.stderr)
        return 2
    if argv is None:  # this process is the command's own
        signal.signal(signal.SIGTERM, _terminate)
        warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(message)}\n"
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError):
                stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    args = parser.parse_args(words)
    try:
        status = import_module(f"sobspec._cli.{args.command}").main(args)
        sys.stdout.flush()
        return int(status or 0)
    except InputError as error:
        return _fail(error, str(error), 2)
    except KeyboardInterrupt as error:
        number = signal.SIGTERM if isinstance(error, _Terminated) else signal.SIGINT
        return _fail(error, "Interrupted.", 128 + number)
    except BrokenPipeError:  # the reader of the output has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(error, f"{place}{error.strerror or error}.", 1)
    except MemoryError as error:
        return _fail(error, "Out of memory. Use a smaller basis or output grid.", 1)


def _terminate(number: int, frame: object) -> NoReturn:
    raise _Terminated


def _fail(error: BaseException, message: str, status: int) -> int:
    with suppress(OSError):
        print(printable("\n".join([message, *getattr(error, "__notes__", ())])), file=sys.stderr)
    return status

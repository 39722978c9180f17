"""`problem: file.py`, the one key that runs code."""

import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from sobspec import _limits
from sobspec._config.decoding import decode, locate, read_bytes
from sobspec._equations.problem import Problem
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote

_MODULE = "_sobspec_problem"


def read_script(value: Any, base: Path) -> tuple[dict[str, str], Path]:
    """The file's name and text, as a resolved configuration holds them, and its path."""
    if isinstance(value, Mapping) and isinstance(value.get("source"), str):
        path, source = locate(value.get("file"), base, "problem"), value["source"]
    else:
        path = locate(value, base, "problem")
        source = decode(read_bytes(path, _limits.TABLE_BYTES, "problem"), str(path), "problem")
    return {"file": str(path.absolute()), "source": source}, path


def run_script(source: str, path: Path) -> Problem:
    """Run the text as a module that can import its neighbours, and take its `problem`."""
    module, name, directory = ModuleType(_MODULE), str(path), str(path.absolute().parent)
    module.__file__ = name
    sys.modules[_MODULE] = module  # dataclasses look their module up
    sys.path.insert(0, directory)
    try:
        exec(compile(source, name, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == name]
        place = f"{name}:{lines[-1] if lines else getattr(error, 'lineno', 1)}"
        if isinstance(error, InputError):
            error.place = error.place or place
            raise
        raise InputError(
            f"the script raised {type(error).__name__}: {quote(str(error), 200)}.",
            'Correct it, and keep all but the problem under `if __name__ == "__main__":`.',
            "problem",
            place,
        ) from error
    finally:
        if directory in sys.path:
            sys.path.remove(directory)
    problem = vars(module).get("problem")
    if not isinstance(problem, Problem):
        raise InputError(
            f"{quote(path, 200)} defines no Problem named `problem`.",
            "Write problem = sobspec.Problem(...) at its top level.",
            "problem",
        )
    return problem

"""A job: a problem with its settings, and the configuration that would repeat it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from sobspec._config.document import Document, Overrides, Source, load_mapping
from sobspec._config.keys import CONFIG, PROBLEM_KEYS
from sobspec._config.options import settings
from sobspec._config.problems import stated_problem
from sobspec._config.tables.request import ResultReader
from sobspec._equations.problem import (
    Problem,
    arguments_of,
)
from sobspec._errors import InputError
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.python.values import as_number
from sobspec._expressions.text.spelling import plain, suggest

_FUNCTION = "<Python function>"  # what a resolved configuration keeps of a callable


class Job:
    name = ""  # the stem of the configuration's file
    _document: Document | None = None
    _scripted: Mapping[str, Any] | None = None  # the problem's keys, where it came from a script

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.problem = problem
        self._options = CONFIG.read(options, "", problem.scope)
        self.settings = settings(problem, self._options)

    @cached_property
    def config(self) -> dict[str, Any]:
        """Plain data, with numbers worked out and the contents of files embedded."""
        stated = self._scripted or arguments_of(self.problem)
        config: dict[str, Any] = _plain_data({**stated, **self._options})
        if len(self.problem.coordinates) == 1:  # one axis needs no name
            for holder, key in ((config, "basis"), (config.get("output", {}), "grid")):
                if key in holder:
                    holder[key] = holder[key][self.problem.coordinates[0]]
        config.pop("time_variable", None)
        if self.problem.time_variable != "t":
            config["time"] = config.get("time", {}) | {"variable": self.problem.time_variable}
        if "eigen" in config and self.problem.eigenvalue:
            config["eigen"]["value"] = self.problem.eigenvalue
        return config

    @property
    def needs_code(self) -> bool:
        """Whether the run cannot be repeated without running the user's Python."""
        return _needs_code(self.config)

    @contextmanager
    def located(self) -> Iterator[None]:
        """A context for the solver: an InputError gains the user's names, and its file and line."""
        places = nullcontext() if self._document is None else self._document.located()
        with places, self.problem.scope.naming.showing():
            yield


def job(problem: Problem, options: Mapping[str, Any]) -> Job:
    """`options` are the keys of a configuration, without those that state the problem."""
    return Job(problem, options)


def read(
    source: Source,
    overrides: Overrides = (),
    base: Path | str | None = None,
    results: ResultReader | None = None,
) -> Job:
    """A file or a mapping. Its paths are relative to `base`: by default, to the file.

    `results` reads those of its files that are earlier results.
    """
    document, directory = load_mapping(source, overrides)
    options = {key: value for key, value in document.items() if key not in PROBLEM_KEYS}
    options |= {task: {} for task in ("eigen", "steady") if options.get(task, 0) is None}
    with document.located():
        problem, scripted, added = stated_problem(
            document, options, Path(base or directory), results
        )
        result = Job(problem, options)
        for name in added:
            if plain(name) not in problem.scope.used:
                others = [other for other in problem.parameters if other not in added]
                remedy = suggest(name, others, "parameters") or "Remove it."
                raise InputError("nothing uses this parameter.", remedy, f"parameters.{name}")
    result._document, result._scripted = document, scripted
    result.name = Path(document.file).stem
    return result


def restore(config: Mapping[str, Any], run_code: bool) -> Job:
    """The job of a resolved configuration. The script in it, if any, runs only with `run_code`."""
    document, _ = load_mapping(config)
    if holds_function(document):
        raise InputError(
            "the run was given Python functions, which a file does not keep.",
            "Repeat it from Python, or state the problem in a script named by `problem:`.",
        )
    if not run_code and _needs_code(document):
        raise InputError(
            "this needs the problem's Python script, which is not run here.",
            "Run its configuration, or resume it, if you trust the script.",
            "problem",
        )
    return read(document)


def _plain_data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_data(item) for item in value]
    if isinstance(value, Interpolant):
        return _plain_data(value.source)
    if callable(value):
        return _FUNCTION
    if isinstance(value, str) or type(value) is int or (node := as_number(value)) is None:
        return value
    return node.value if isinstance(node.value, float) else repr(node.value)


def holds_function(value: Any) -> bool:
    """Whether part of a resolved configuration was a Python function, which it does not keep."""
    if isinstance(value, Mapping | list):
        return any(map(holds_function, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, str) and value == _FUNCTION


def _needs_code(config: Mapping[str, Any]) -> bool:
    return config.get("problem") is not None or holds_function(config)

"""A job: a problem with its settings, and the configuration that would repeat it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

from sobspec._config import equations
from sobspec._config.document import Document, Overrides, Source, load_mapping
from sobspec._config.keys import CONFIG, PROBLEM_KEYS
from sobspec._config.kinds import fold
from sobspec._config.options import settings
from sobspec._config.tables.request import Request, ResultReader
from sobspec._equations.problem import (
    Problem,
    arguments_of,
    edges_of,
    given_initial,
    naming_of,
)
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.callables import Interpolant
from sobspec._expressions.python_values import as_number
from sobspec._expressions.spelling import plain, suggest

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
        problem, scripted, added = _problem(document, options, Path(base or directory), results)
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


def _problem(
    document: Document, options: Mapping[str, Any], base: Path, results: ResultReader | None
) -> tuple[Problem, dict[str, Any] | None, tuple[str, ...]]:
    """The problem, its keys if it is a script's, and the parameters that must prove their use."""
    given = {key: document[key] for key in PROBLEM_KEYS if document.get(key) is not None}
    given.pop("sweep", None)
    eigen, value = options.get("eigen"), _entry(options.get("eigen"), "value")
    time = _entry(options.get("time"), "variable")
    # The linear stationary solvers integrate a grid as one function, and only as closely as needed.
    is_ground = isinstance(eigen, Mapping) and "mass" in map(fold, eigen)
    whole = not is_ground if "eigen" in options else "steady" in options and "initial" not in given
    if "problem" not in given:
        if "equation" not in given:
            raise InputError("this key is missing.", "Give one, such as u_t = u_xx.", "equation")
        equations.refuse_joined(given["equation"])
        given["time_variable"] = time
        return _build(given, value, base, results, whole), None, document.added

    from sobspec._config.script import read_script, run_script

    for key in ("equation", "coordinates", "domain", "boundary"):
        if key in given:
            raise InputError("the script of `problem` states this.", "Keep one of the two.", key)
    script, path = read_script(given.pop("problem"), base)
    original = run_script(script["source"], path)
    if time is not None and plain(str(time)) != original.time_variable:
        cause = f"the script's problem evolves in {original.time_variable}."
        raise InputError(
            cause, "Remove this key, or give the script `time_variable`.", "time.variable"
        )
    arguments = arguments_of(original)
    own = dict(original.parameters)
    for key, known in (("parameters", own), ("initial", given_initial(original))):
        if isinstance(given.get(key), Mapping) and not _names_file(given[key]):
            arguments[key] = known | {plain(str(k)): v for k, v in given[key].items()}
        elif key in given:
            arguments[key] = given[key]
    problem = (
        _build(arguments, value or original.eigenvalue, base, results, whole)
        if given or value
        else original
    )
    changed = {
        key: {name: now[name] for name in now if now[name] is not before.get(name)}
        for key, now, before in (
            ("parameters", problem.parameters, own),
            ("initial", given_initial(problem), given_initial(original)),
        )
    }
    scripted = {"problem": script} | {key: values for key, values in changed.items() if values}
    return problem, scripted, tuple(name for name in problem.parameters if name not in own)


def _entry(section: Any, key: str) -> Any:
    """A value that the problem needs, from a section that has not been read yet."""
    items = section.items() if isinstance(section, Mapping) else ()
    return next((value for name, value in items if fold(name) == key), None)


def _names_file(value: Any) -> bool:
    return isinstance(value, Mapping) and any(fold(key) == "file" for key in value)


def _build(
    arguments: dict[str, Any],
    eigenvalue: Any,
    base: Path,
    results: ResultReader | None,
    whole: bool,
) -> Problem:
    """The problem, with each `{file: ...}` read."""
    parameters, initial = arguments.get("parameters"), arguments.get("initial")
    tabulated = [
        name
        for name, value in (parameters.items() if isinstance(parameters, Mapping) else ())
        if isinstance(value, Mapping)
    ]
    files = isinstance(initial, Mapping) and any(map(_names_file, (initial, *initial.values())))
    if not tabulated and not files:
        return Problem(**arguments, eigenvalue=eigenvalue)

    from sobspec._config.tables.source import from_file

    stated = ("coordinates", "time_variable", "equation", "initial", "parameters")
    coordinates, time = naming_of(*map(arguments.get, stated))
    arguments = arguments | {"coordinates": coordinates}
    parameters = arguments.get("parameters") or {}
    if tabulated:
        plain_names = {str(name): value for name, value in parameters.items()}
        scope = Scope(coordinates, (), plain_names, time=time)
        written, tables = " ; ".join(_texts(arguments)), {}
        for name in tabulated:
            called = re.search(rf"(?<!\w){re.escape(str(name))} *\(", written) is not None
            request = Request(str(name), f"parameters.{name}", *scope.naming, called=called)
            tables[name] = from_file(
                parameters[name], request._replace(whole=whole), scope, base, results
            )
        arguments = arguments | {"parameters": {**parameters, **tables}}
    if isinstance(initial, Mapping) and files:
        rest = {key: value for key, value in arguments.items() if key != "initial"}
        bare = Problem(**rest, eigenvalue=eigenvalue)
        is_one = _names_file(initial)
        values = dict.fromkeys(bare.unknowns, initial) if is_one else dict(initial)
        for name, value in values.items():
            if _names_file(value):
                key = "initial" if is_one else f"initial.{name}"
                shared = is_one and len(values) > 1
                request = Request(str(name), key, *bare.scope.naming, initial=True, shared=shared)
                request = request._replace(spans=edges_of(bare)[0])
                values[name] = from_file(value, request, bare.scope, base, results)
        arguments = arguments | {"initial": values}
    return Problem(**arguments, eigenvalue=eigenvalue)


def _texts(value: Any) -> list[str]:
    """The expressions among the arguments of a problem."""
    if isinstance(value, Mapping):
        value = [] if _names_file(value) else list(value.values())
    if isinstance(value, list | tuple):
        return [text for item in value for text in _texts(item)]
    return [value] if isinstance(value, str) else []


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

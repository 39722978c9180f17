"""The problem that a configuration states, by its keys or by a script, with its files read."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sobspec._config import equations
from sobspec._config.document import Document
from sobspec._config.keys import PROBLEM_KEYS
from sobspec._config.kinds import fold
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
from sobspec._expressions.text.spelling import plain


def stated_problem(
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
    return _of_script(given, time, value, base, results, whole)


def _of_script(
    given: dict[str, Any],
    time: Any,
    value: Any,
    base: Path,
    results: ResultReader | None,
    whole: bool,
) -> tuple[Problem, dict[str, Any], tuple[str, ...]]:
    """The script's problem, with the parameters and initial values that are `given` beside it."""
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

"""The options of `eigen` and `steady` that belong to nonlinear problems, as fields of Settings."""

from collections.abc import Mapping
from typing import Any

from sobspec._equations.problem import Problem
from sobspec._equations.settings import MARKS, Follow, Stability
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote, suggest, synonyms
from sobspec._expressions.tree import names

_TAKEN = (
    "t",
    "mass",
    "norm",
    "norm_L2",
    "norm_H1",
    "branch",
    "mode",
    "eigenvalues",
    "eigenvalue_errors",
    *MARKS,
)


def as_complex(read: float | str | None) -> complex | None:
    """The number that the kind `Complex` has read."""
    return complex(read.replace(" ", "").replace("*i", "j")) if isinstance(read, str) else read


def mass_fields(problem: Problem, given: Any, key: str) -> dict[str, Any]:
    """One mass of all the unknowns together, or one of each."""
    if not isinstance(given, Mapping | list):
        return {"mass": given}
    unknowns = problem.unknowns
    if isinstance(given, Mapping):
        given = {[*synonyms(name, unknowns), name][0]: mass for name, mass in given.items()}
        given = [given[name] for name in unknowns] if given.keys() == {*unknowns} else []
    if len(given) != len(unknowns):
        example = ", ".join(f"{name}: 1" for name in unknowns)
        raise InputError(
            "this does not give one mass for each unknown.",
            f"Write {{{example}}}, or one number for all of them together.",
            key,
        )
    return {"masses": tuple(given)} if len(given) > 1 else {"mass": given[0]}


def ground_fields(problem: Problem, section: Mapping[str, Any]) -> dict[str, Any]:
    """For `eigen` with a mass."""
    for key in ("count", "near"):
        if key in section and (key, section[key]) != ("count", 1):
            raise InputError(
                "with a mass, eigen finds the ground state alone.",
                "Remove this key. For an excited state use steady: {mass: ..., free: ...} from a "
                "guess, and for the modes of a state steady: {stability: ...}.",
                f"eigen.{key}",
            )
    return {"count": 1, **mass_fields(problem, section["mass"], "eigen.mass")}


def steady_fields(problem: Problem, options: Mapping[str, Any]) -> dict[str, Any]:
    section, integrals = options["steady"], options.get("integrals", {})
    fields = {"task": "steady", **mass_fields(problem, section.get("mass"), "steady.mass")}
    varied = [_parameter(problem, name, "steady.free") for name in section.get("free", ())]
    fields["free"] = tuple(varied)
    if "stability" in section:
        wanted = section["stability"]
        fields["stability"] = Stability(wanted.get("count"), as_complex(wanted.get("near")))
    if "follow" in section:
        fields |= {"task": "follow", "follow": _follow(problem, section["follow"])}
        varied.append(fields["follow"].parameter)
    for name in varied:
        if varied.count(name) > 1:
            remedy = "A parameter is either free or followed."
            raise InputError(f"{name} is named twice.", remedy, "steady.free")
    for name in integrals:
        if name in varied or (name in MARKS and section.keys() & {"stability", "follow"}):
            cause = f"results already use the name {name}."
            raise InputError(cause, "Choose another name.", f"integrals.{name}")
    return fields | {"written_integrals": integrals}


def _follow(problem: Problem, section: Mapping[str, Any]) -> Follow:
    for key in ("parameter", "to"):
        if key not in section:
            remedy = "Write it as follow: {parameter: mu, to: 2}."
            raise InputError("this key is missing.", remedy, f"steady.follow.{key}")
    name = _parameter(problem, section["parameter"], "steady.follow.parameter")
    if problem.scope.parameter(name).value == section["to"]:
        raise InputError(
            f"the branch starts at this value of {name}.",
            "Give another. To pass a fold and come back, give one beyond the fold.",
            "steady.follow.to",
        )
    return Follow(name, section["to"])


def _parameter(problem: Problem, name: str, key: str) -> str:
    """The name of a parameter that may vary."""
    known = list(problem.parameters)
    if name not in known:
        remedy = f"{suggest(name, known, 'parameters')} Give it a first value under `parameters`."
        raise InputError(f"{quote(name)} is not a parameter.", remedy.strip(), key)
    node = None if callable(problem.parameters[name]) else problem.scope.parameter(name)
    if node is None or names(node) or node.op != "number" or isinstance(node.value, complex):
        raise InputError(
            f"{name} is not a real number, so it cannot vary.",
            "Name a real number that it depends on.",
            key,
        )
    if name not in problem.scope.used:
        raise InputError(f"nothing uses the parameter {name}.", "Check its name.", key)
    if name in _TAKEN:
        raise InputError(f"results use the name {name} themselves.", "Rename it.", key)
    return name

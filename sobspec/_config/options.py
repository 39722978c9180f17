"""Validated options to Settings: the rules that join several keys."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sobspec import _limits
from sobspec._bases.names import FUNCTIONS
from sobspec._config.keys import FAMILY_OF, sobolev_name, sobolev_order
from sobspec._config.schedule import schedule
from sobspec._config.stationary import as_complex, ground_fields, steady_fields
from sobspec._equations.multipliers.exposure import open_coordinates, require_screened
from sobspec._equations.problem import Problem, edges_of
from sobspec._equations.settings import Axis, Check, Grid, Norm, Settings
from sobspec._errors import InputError
from sobspec._expressions import Scope, evaluate, show
from sobspec._expressions.algebra import ONE, ZERO
from sobspec._expressions.structure import has_unknown
from sobspec._expressions.text.spelling import plain, quote, suggest, synonyms
from sobspec._expressions.tree import Node, walk
from sobspec._expressions.vocabulary import how_to_evolve_in, undefined

TASKS = ("time", "eigen", "steady")
_EIGENVALUES = 4
# The datasets and groups of a result file, which no name of the user's may take.
_RESERVED = re.compile(r"t|norm(_L2|_H\d+)?|snapshots|steps|resume|eigenvalues")
_FREE_AXIS, _FREE_GRID = Axis(), Grid()


def settings(problem: Problem, options: Mapping[str, Any]) -> Settings:
    """`options` are as the table of keys has read them."""
    output, count = options.get("output", {}), len(problem.coordinates)
    fields = _task(problem, options, output)
    for name in (*problem.unknowns, *problem.coordinates, problem.time_variable):
        if len(name) > 3 and (name == "mass" or _RESERVED.fullmatch(name)):
            raise InputError(f"results use the name {name} themselves.", "Rename it.", "equation")
    if options.get("guarantee"):
        if fields["task"] != "evolve":
            cause = f"no bound on the error is proved for {fields['task']}, only for a run in time."
            raise InputError(cause, "Remove it.", "guarantee")
        fields["guarantee"] = True
    if "norm" in options:
        fields["norm"] = _norm(options["norm"], problem)
    if "integrals" in options:
        fields["integrals"] = {
            n: _integrand(n, v, problem) for n, v in options["integrals"].items()
        }
    if "checks" in options:
        fields["checks"] = _checks(options["checks"], ["mass", *fields.get("integrals", ())])
    return Settings(
        basis=_axes(options["basis"], problem) if "basis" in options else (_FREE_AXIS,) * count,
        grid=_grids(output["grid"]) if "grid" in output else (_FREE_GRID,) * count,
        tolerance=options.get("tolerance"),
        **fields,
    )


def _task(
    problem: Problem, options: Mapping[str, Any], output: Mapping[str, Any]
) -> dict[str, Any]:
    tasks = [task for task in TASKS if task in options]
    if len(tasks) > 1 and list(options.get("time", ())) == ["variable"]:  # which sets no task
        tasks.remove("time")
    if len(tasks) != 1:
        raise InputError(
            f"{' and '.join(tasks)} exclude each other." if tasks else "this key is missing.",
            "Give one of time: {end: 1}, eigen: {count: 4} and steady: {mass: 1}.",
            tasks[-1] if tasks else "time",
        )
    task, time = tasks[0], problem.time_variable
    if task != "eigen" and problem.eigenvalue and (task == "steady" or problem.initial):
        raise undefined(
            problem.eigenvalue,
            [*problem.unknowns, *problem.parameters],
            problem.scope.naming.variables,
            "equation",
        )
    if task == "time":
        if not problem.evolves:
            raise InputError(
                "there is no time derivative.",
                f"Write it as u_{time} or d{time}(u), or ask for eigen or steady in place of time. "
                + how_to_evolve_in(problem.coordinates[-1]),
                "equation",
            )
        if not problem.initial:
            raise InputError(
                "the initial value is missing.", "Give one: exp(-x^2), say.", "initial"
            )
        with problem.scope.naming.showing():
            return {"task": "evolve", **schedule(options["time"], output)}
    for key in ("checks", "output.snapshots", "output.times"):
        if key in options or key.removeprefix("output.") in output:
            raise InputError(f"this belongs to a run in time, not to {task}.", "Remove it.", key)
    if task == "steady":
        return steady_fields(problem, options)
    name, found = options[task].get("value"), problem.eigenvalue
    if not problem.evolves:
        if found is None or not any(p.value == found for r in problem.residuals for p in walk(r)):
            raise InputError(
                f"the eigenvalue {name} does not appear." if name else "there is no eigenvalue.",
                "Write it as in E*u = -u_xx + x^2*u, by a name that is not a parameter.",
                "equation",
            )
        if name not in (None, found) and not synonyms(name, [found]):
            raise InputError(
                f"the equation's eigenvalue is {found}, not {name}.",
                f"Write {found} here, or define it under `parameters`.",
                "eigen.value",
            )
    if "mass" in options[task]:
        return {"task": task, **ground_fields(problem, options[task])}
    near = as_complex(options[task].get("near"))
    return {"task": task, "count": options[task].get("count", _EIGENVALUES), "near": near}


def _norm(given: str | list[Any], problem: Problem) -> Norm:
    if isinstance(given, str):
        return Norm(given, (ONE,) * (1 if given == "L2" else int(given[1:]) + 1))
    coordinates = problem.coordinates
    weights = [problem.scope.bind(w, f"norm.{k}", coordinates) for k, w in enumerate(given)]
    texts = [w if isinstance(w, str) else show(n) for w, n in zip(given, weights, strict=True)]
    line = np.sinh(np.linspace(-4, 4, 801 if len(coordinates) == 1 else 25)) + 1e-3
    points = dict(zip(problem.scope.naming.axes, np.ix_(*[line] * len(coordinates)), strict=True))
    for k, weight in enumerate(weights):
        values = np.nan_to_num(evaluate(weight, points))
        if np.any(np.maximum(-values.real, abs(values.imag)) > 1e-14 * min(np.max(abs(values)), 1)):
            raise InputError(
                f"the weight {quote(texts[k])} is negative or complex somewhere.",
                "Give weights that are 0 or more everywhere: adding a constant may do.",
                f"norm.{k}",
            )
    while weights and weights[-1] == ZERO:
        weights.pop()
    if not weights:
        raise InputError("all the weights are zero.", "Make the first one positive.", "norm")
    return Norm(f"[{', '.join(texts[: len(weights)])}]", tuple(weights))


def _integrand(name: str, value: Any, problem: Problem) -> Node:
    key, variables = f"integrals.{name}", (*problem.scope.naming.variables, *problem.unknowns)
    if name in variables or _RESERVED.fullmatch(name) or re.fullmatch(r"L2|H[1-9]\d*", name):
        raise InputError(f"results already use the name {name}.", "Choose another name.", key)
    node = problem.scope.bind(value, key, variables)
    if coordinates := open_coordinates(problem.scope.naming.axes, edges_of(problem)[0]):
        require_screened(node, coordinates, key)
    if node.op == "integral":
        raise InputError("this is integrated already.", "Give the integrand alone.", key)
    if any(part.op == "d" and part.value == "t" and has_unknown(part) for part in walk(node)):
        raise InputError(
            "an integrand cannot hold a time derivative.", "Replace it by its equation.", key
        )
    return node


def _checks(given: Mapping[str, list[Any]], integrals: list[str]) -> tuple[Check, ...]:
    checks = []
    for written, claims in given.items():
        key, quantity = f"checks.{written}", written
        if written not in integrals:
            order = sobolev_order(written)
            quantity = written.lower() if order is None else sobolev_name(order)
            if order is None and quantity not in ("norm", "mass"):
                raise InputError(
                    f"{written} is neither a norm nor an integral.",
                    suggest(written, ["L2", "H1", "H2", "norm", *integrals], "quantities"),
                    key,
                )
        for claim in claims:
            if isinstance(claim, str):
                claim = {claim: 0.0 if claim == "decays" else None}
            if "rate" in claim and claim["rate"] not in integrals:
                raise InputError(
                    f"{claim['rate']} is not an integral.",
                    suggest(claim["rate"], integrals, "integrals"),
                    f"{key}.rate",
                )
            checks += [Check(quantity, kind, value) for kind, value in claim.items()]
    return tuple(checks)


def _axes(given: Mapping[str, dict[str, Any]], problem: Problem) -> tuple[Axis, ...]:
    axes = []
    for pinned in given.values():
        if pinned.get("size", 0) > pinned.get("max_size", math.inf):
            raise InputError("the size is above max_size.", "Remove max_size.", "basis.size")
        if FAMILY_OF.keys().isdisjoint(pinned):
            axes.append(Axis(**pinned))
            continue
        parameters = {}
        for name in pinned.keys() & FAMILY_OF.keys():
            if pinned.get("family") == FAMILY_OF[name]:
                parameters[name] = _family_parameter(name, pinned[name], problem.scope)
            elif all(axis.get("family") != FAMILY_OF[name] for axis in given.values()):
                raise InputError(
                    f"{name} belongs to the family {FAMILY_OF[name]}.",
                    "Ask for that family, or remove the key.",
                    f"basis.{name}",
                )
        rest = {name: value for name, value in pinned.items() if name not in FAMILY_OF}
        axes.append(Axis(parameters=dict(sorted(parameters.items())), **rest))
    return tuple(axes)


def _family_parameter(name: str, value: Any, scope: Scope) -> Any:
    """A number, an interval, or a function of xi that no longer needs the problem's parameters."""
    key = f"basis.{name}"
    if name == "support":
        low, high = map(float, value)
        if not low < high:
            raise InputError("the interval is empty.", "Give its lower end first.", key)
        return low, high
    if name not in FUNCTIONS or callable(value):
        return value
    if not isinstance(value, str):
        return repr(scope.bind(value, key, ()).value)

    def written_out(match: re.Match[str]) -> str:
        word = match[0]
        if word in ("xi", "ξ") or not (
            word in scope.parameters or synonyms(word, scope.parameters)
        ):
            return word
        return f"({scope.bind(word, key, ()).value!r})"

    text = re.sub(r"(?<![\w.])[^\W\d]\w*+(?!\s*\()", written_out, plain(value))
    Scope(("xi",), (), {}).bind(text, key, ("xi",))
    return text


def _grids(given: Mapping[str, Mapping[str, Any]]) -> tuple[Grid, ...]:
    grids = tuple(Grid(g.get("from"), g.get("to"), g.get("points")) for g in given.values())
    for start, end, _ in grids:
        if start is not None and end is not None and not start < end:
            raise InputError("the grid is empty.", "Make `to` larger than `from`.", "output.grid")
    if math.prod(grid.points or 1 for grid in grids) > _limits.GRID_POINTS:
        raise InputError(
            f"the grid has more than {_limits.GRID_POINTS} points in all.",
            "Use fewer: a loaded result can be evaluated anywhere.",
            "output.grid.points",
        )
    return grids

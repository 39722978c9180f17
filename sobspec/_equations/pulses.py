"""Inspecting the coefficients in time, so that no step jumps over a short pulse."""

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases import panels
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.survey import sample
from sobspec._errors import InputError
from sobspec._expressions import show
from sobspec._expressions.structure import innermost
from sobspec._expressions.tree import Node, names, walk


def _clock_parts(node: Node) -> list[Node]:
    if names(node) == {"t"}:
        return [node]
    return [found for part in node.args for found in _clock_parts(part)]


def breaks(model: Model, points: list[Array], end: float) -> Array:
    """Times between which every coefficient is a plain polynomial at the given points."""
    functions = [node for node in model.known_functions if "t" in names(node)]
    if not functions:
        return np.empty(0)
    span = (model.start, end)
    clocks = [part for node in functions for part in _clock_parts(node)]
    opaque = any(p.op == "python" and len(names(p)) > 1 for node in functions for p in walk(node))
    pick = np.random.default_rng(0).integers(2**30, size=(len(points), 24))
    variables = {
        name: x[index % len(x)][:, None]
        for name, x, index in zip(model.coordinates, points, pick, strict=True)
    }

    def table(t: Array) -> Array:
        parts = [np.atleast_2d(sample(node, variables | {"t": t})) for node in functions + clocks]
        return np.concatenate([np.broadcast_to(part, (len(part), len(t))) for part in parts])

    marks = landmarks(functions, "t", span)
    if opaque:  # a callable of x and t has no structure to read
        marks = np.union1d(marks, landmarks([_as_node(table)], "t", span))
    edges = panels.cut(np.array(span), marks)
    inside = panels.rule(edges)[0]
    for node in functions:
        if names(node) == {"t"}:
            wrong = ~np.isfinite(sample(node, {"t": inside}))
            if wrong.any():
                raise _not_finite(node, inside[wrong][:1])
    return panels.refine(table, edges, 1e-11)[1:-1]


def _not_finite(node: Node, t: Array) -> InputError:
    culprit = innermost(node, lambda part: not np.isfinite(sample(part, {"t": t})).all())
    return InputError(
        f"{show(culprit)} is not finite at t = {t[0]:.4g}.",
        "Define it for the whole run, or change time.start or time.end.",
        "equation",
    )


def _as_node(table: Function) -> Node:
    return Node(
        "python",
        (Node("name", (), "t"),),
        lambda t: np.nan_to_num(np.abs(table(t)), posinf=0.0).sum(axis=0),
    )

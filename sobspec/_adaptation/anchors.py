"""Places that every basis of a run has to hold, although the solution is not there yet."""

from collections.abc import Sequence

import numpy as np

from sobspec._adaptation.data import Data
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._bases.frame import Space, holding
from sobspec._equations.algebra import multiply
from sobspec._equations.landmarks import landmarks
from sobspec._equations.model import Model
from sobspec._equations.posed import sample_points
from sobspec._equations.survey import Survey, at_time, sample
from sobspec._expressions.tree import Node, names, number


def anchor(planner: Planner, functions: Sequence[Node], level: float) -> Data | None:
    """Make every frame that the planner chooses hold the functions."""
    data = Data(Survey(functions, planner.model.coordinates, "equation")) if functions else None
    if data is None or not data.profiles:
        return None
    series = data.fit(planner, level)
    if series.misfit > 30 * level:
        series = data.smoothed(planner, level, 0) or series
    wide = holding(series.space, series.coefficients)
    if np.any(series.coefficients):
        planner.anchors = [
            Profile.of_series(wide, series.coefficients, k) for k in range(len(wide))
        ]
    return data


def sources(model: Model, times: Sequence[float]) -> list[Node]:
    """The sources, those that change at a choice of the times."""
    some = times[:: 1 + len(times) * (len(model.coordinates) > 1) // 6]
    return [
        at_time(node, t)
        for node in model.sources
        for t in (some if "t" in names(node) else times[:1])
    ]


def gains(model: Model, space: Space, times: Sequence[float]) -> list[Node]:
    """A bump wherever a term c(x)·u amplifies far more than it does where the solution starts.

    What grows there from the solution's far tail would never show in a basis that stays away.
    """
    found, near = [], sample_points(space)
    for term in model.terms:
        if not 0 < len(term.factors) == len(term.chain):
            continue
        gain = multiply(number(term.scalar), term.clock, *term.factors)
        marks = [landmarks([gain], name) for name in model.coordinates]
        if not any(map(len, marks)):
            continue
        around = [
            np.append(np.add.outer(m[:16], [-1.0, 0.0, 1.0]), f.center)
            for m, f in zip(marks, space, strict=True)
        ]
        rates = []
        for axes in (near, around):
            grid = np.ix_(np.array(times), *axes)
            values = sample(gain, dict(zip(("t", *model.coordinates), grid, strict=True))).real
            rates.append(np.nan_to_num(values + 0 * sum(grid[1:])).max(axis=0))
        if (rates[1].max() - max(rates[0].max(), 0.0)) * (times[-1] - times[0]) > 3:
            place = np.unravel_index(rates[1].argmax(), rates[1].shape)
            pairs = zip(model.coordinates, around, place, space, strict=True)
            found.append(multiply(*(_bump(name, x[k], f.scale) for name, x, k, f in pairs)))
    return found


def _bump(name: str, center: float, width: float) -> Node:
    offset = Node("+", (Node("name", (), name), number(-center)))
    return Node("exp", (multiply(number(-(width**-2)), offset, offset),))

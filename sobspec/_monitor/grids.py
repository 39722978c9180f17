"""The quadrature grids on which integrands are measured."""

from collections.abc import Sequence
from math import log, prod

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.frame import Space
from sobspec._equations.known import left_over
from sobspec._equations.model import Model
from sobspec._equations.multipliers.exposure import screens
from sobspec._equations.survey import Survey, at_time
from sobspec._expressions.structure import general_parts, has_multiplier
from sobspec._expressions.tree import Node, names
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.pointwise import Pointwise

# Points of quadrature for each function. Two integrate a quartic integrand exactly, and one and a
# half a cubic one, which has to do where the cost goes with a power of the number.
_DENSITY_ON_LINE, _DENSITY_IN_SPACE = 2.0, 1.5
_FINER = 0.4  # more points than that, and at other places, to test the quadrature with
_PADDING = 4  # more functions than the state has, for weights that are polynomials of low degree
# Times its size, further functions with heavy tails for the series of a multiplier's result, which
# no part of the run has had to hold: on the usual grid, and on the finer one.
_FOR_MULTIPLIERS = (0.5, 0.75)
_MOST_POINTS = 2e7  # of a grid that reaches beyond the basis
_NEGLIGIBLE = 1e-3  # of the accuracy: the share of an integral that is left beyond the last panel
_GRADING = 4.0  # the ratio between the distances of successive edges from the middle of the basis


def _further_edges(
    survey: Survey, space: Space, dimensions: list[int], accuracy: float
) -> list[Array]:
    """For each axis, the edges of panels that cover the functions where its own nodes end.

    There are none if less than the `accuracy` of ∫|f| lies there. An axis that is a radius has the
    dimension of its space, and any other has 0.
    """
    volumes = [
        np.gradient(x) * np.abs(x) ** max(d - 1, 0)
        for x, d in zip(survey.axes, dimensions, strict=True)
    ]
    masses, found = survey.height.max(axis=0) * prod(np.ix_(*volumes)), []
    for axis, (frame, x) in enumerate(zip(space, survey.axes, strict=True)):
        along = np.moveaxis(masses, axis, 0).reshape(len(x), -1).sum(axis=1)
        (low, high), least = frame.points(frame.size)[[0, -1]], accuracy * along.sum()
        sides = zip((x < low, x > high), np.isinf(frame.ends), strict=True)
        if frame.family.wraps or not any(
            is_open and along[side].sum() > least for side, is_open in sides
        ):
            found.append(np.empty(0))
            continue
        first, last = np.flatnonzero(along > _NEGLIGIBLE * least)[[0, -1]]
        marks = x[[max(first - 1, 0), along.argmax(), min(last + 1, len(x) - 1)]]
        middle, half = (low + high) / 2, (high - low) / 2
        offsets = half * _GRADING ** np.arange(log(np.abs(marks - middle).max() / half, _GRADING))
        found.append(panels.cut(np.sort(marks), middle + np.append(offsets, -offsets)))
    return found


class Grids:
    """Those of one space. Each comes as the program that evaluates some integrands on it.

    `cut_short` names the integrands whose far parts would take too large a grid.
    """

    def __init__(self, model: Model, assembler: Assembler, real: bool, accuracy: float) -> None:
        self._model, self._assembler, self._real, self._accuracy = model, assembler, real, accuracy
        self._kept: dict[tuple[str, bool], Pointwise] = {}
        self.cut_short: set[str] = set()

    def common(
        self,
        nodes: Sequence[Node],
        finer: bool,
        times: Sequence[float],
        further: Sequence[Array] = (),
    ) -> Pointwise:
        """One for all the nodes, which resolves their features at those times."""
        (frame, *others), padding = self._assembler.space, _PADDING
        density = (_DENSITY_IN_SPACE if others else _DENSITY_ON_LINE) + _FINER * finer
        if frame.family.heavy_tails and not others and any(map(has_multiplier, nodes)):
            padding += int(frame.size * _FOR_MULTIPLIERS[finer])
        return Pointwise(self._assembler, nodes, self._real, times, padding, density, True, further)

    def _far_parts(self, node: Node) -> list[Node]:
        """Those that need not vanish with the solution, as a target g does not in (u − g)².

        Beside a multiplier, the basis holds them.
        """
        if has_multiplier(node):
            return []
        return left_over([node]) + screens([node], self._model.coordinates)

    def is_apart(self, node: Node) -> bool:
        """Whether an integrand needs a grid of its `own`: for far parts, or features that move."""
        moves = any("t" in (own := names(part)) and len(own) > 1 for part in general_parts(node))
        return moves or bool(self._far_parts(node))

    def own(self, name: str, node: Node, t: float, finer: bool) -> Pointwise:
        """That of one integrand at one time."""
        if (kept := self._kept.get((name, finer))) and "t" not in names(node):
            return kept
        now, further = at_time(node, t), self._further(name, node, t)
        found = self.common([now], finer, (t,), further)
        if prod(found.grid.shape) > _MOST_POINTS and any(map(len, further)):
            self.cut_short.add(name)
            found = self.common([now], finer, (t,))
        if "t" in names(node):
            if not all(line.nodes for line in found.grid.axes):
                return found
            # The family's own nodes serve, and so does what was prepared on them at another time.
            found = kept or self.common([node], finer, (t,))
        self._kept[name, finer] = found
        return found

    def _further(self, name: str, node: Node, t: float) -> list[Array]:
        model, edges = self._model, []
        dimensions = [span.dimension for span in model.domain.spans]
        for part in self._far_parts(node):
            survey = Survey(
                [at_time(part, t)], model.coordinates, f"integrals.{name}", model.domain
            )
            edges.append(_further_edges(survey, self._assembler.space, dimensions, self._accuracy))
        return list(map(np.concatenate, zip(*edges, strict=True)))

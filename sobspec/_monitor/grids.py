"""The quadrature grids on which integrands are measured."""

from collections.abc import Sequence
from functools import partial
from math import log, prod

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.frame import Frame
from sobspec._equations.known import left_over
from sobspec._equations.model import Model
from sobspec._equations.multipliers.exposure import screens
from sobspec._equations.survey import Survey, at_time
from sobspec._expressions.structure import general_parts, has_multiplier, has_unknown
from sobspec._expressions.tree import Node, names, number, walk
from sobspec._galerkin.assembly import Assembler
from sobspec._galerkin.grid import USUAL, Panelling
from sobspec._galerkin.pointwise import Pointwise

# Points of quadrature for each function. Two integrate a quartic integrand exactly, and one and a
# half a cubic one, which has to do where the cost goes with a power of the number.
_DENSITY_ON_LINE, _DENSITY_IN_SPACE = 2.0, 1.5
_FINER = 0.4  # more points than that, and at other places, to test the quadrature with
_PADDING = 4  # more functions than the state has, for weights that are polynomials of low degree
# Times its size, further functions with heavy tails for the series of a multiplier's result, which
# no part of the run has had to hold: on the usual grid, and on the finer one.
_FOR_MULTIPLIERS = (0.5, 0.75)
_OTHER_POINTS = 27  # of a panel on the finer grid, which still integrate what it resolves
_MOST_POINTS = 2e7  # of a grid with panels: a third of a GB for each complex array on it
_TYPICAL = 0.6  # of the solution's size: a value at which a function shows how it varies with x
_NEGLIGIBLE = 1e-3  # of the accuracy: the share of an integral that is left beyond the last panel
_GRADING = 4.0  # the ratio between the distances of successive edges from the middle of the basis


def _masses(survey: Survey, dimensions: list[int]) -> list[Array]:
    """Along each axis, the share of ∫|f| at each sample. Only a radius has a dimension but 0."""
    pairs = zip(survey.axes, dimensions, strict=True)
    volumes = [np.gradient(x) * np.abs(x) ** max(d - 1, 0) for x, d in pairs]
    masses = survey.height.max(axis=0) * prod(np.ix_(*volumes))
    masses /= masses.sum() or 1.0
    return [np.moveaxis(masses, k, 0).reshape(len(x), -1).sum(1) for k, x in enumerate(volumes)]


def _open_ends(frame: Frame) -> Array:
    return np.asarray(np.isinf(frame.ends) & (not frame.family.wraps))


def _further_edges(frame: Frame, x: Array, masses: Array, accuracy: float) -> Array:
    """Those of panels that cover the masses at x, unless next to none lie beyond the nodes."""
    low, high = frame.points(frame.size)[[0, -1]]
    if np.array([masses[x < low].sum(), masses[x > high].sum()]) @ _open_ends(frame) <= accuracy:
        return np.empty(0)
    first, last = np.flatnonzero(masses > _NEGLIGIBLE * accuracy)[[0, -1]]
    marks = np.sort(x.take([first - 1, masses.argmax(), last + 1], mode="clip"))
    middle, half = (low + high) / 2, (high - low) / 2
    offsets = half * _GRADING ** np.arange(log(np.abs(marks - middle).max() / half, _GRADING))
    return panels.cut(marks, middle + np.append(offsets, -offsets))


def _has_panels(program: Pointwise) -> bool:
    return not all(line.nodes for line in program.grid.axes)


class Grids:
    """The grids of one space. Each comes as the program that evaluates some integrands on it.

    `unreached` has the integrands that no grid of a bearable size covers or resolves.
    """

    def __init__(self, model: Model, assembler: Assembler, real: bool, accuracy: float) -> None:
        self._model, self._assembler, self._real, self._accuracy = model, assembler, real, accuracy
        self._kept: dict[tuple[str, bool], Pointwise] = {}
        self.unreached: set[Node] = set()

    def common(
        self, nodes: Sequence[Node], finer: bool, times: Sequence[float], far: Panelling = USUAL
    ) -> Pointwise:
        """One for all the nodes, which resolves their features at those times if it can.

        The `finer` one shares no point with the other, so that their difference shows its error.
        """
        (frame, *others), padding = self._assembler.space, _PADDING
        density = (_DENSITY_IN_SPACE if others else _DENSITY_ON_LINE) + _FINER * finer
        if frame.family.heavy_tails and not others and any(map(has_multiplier, nodes)):
            padding += int(frame.size * _FOR_MULTIPLIERS[finer])
        program = partial(Pointwise, self._assembler, nodes, self._real, times, padding, density)
        features = [*far.features, *self._within_callables(nodes)]
        points = _OTHER_POINTS if finer else far.points
        found = program(True, Panelling(features, far.beyond, points))
        if prod(found.grid.shape) > _MOST_POINTS and _has_panels(found):
            self.unreached.update(nodes)
            return program(False)
        return found

    def _within_callables(self, nodes: Sequence[Node]) -> list[Node]:
        """Each Python function of the unknowns, with a constant in place of those."""
        typical = number(_TYPICAL * self._model.scales.size)
        return [
            part._replace(args=tuple(typical if has_unknown(arg) else arg for arg in part.args))
            for node in nodes
            for part in walk(node)
            if part.op == "python" and has_unknown(part)
        ]

    def _far_parts(self, node: Node) -> list[Node]:
        """Those that need not vanish with the solution, as a target g does not in (u − g)².

        Beside a multiplier, the basis holds them.
        """
        if has_multiplier(node) or self._model.domain.is_bounded:
            return []
        return left_over([node]) + screens([node], self._model.coordinates)

    def is_apart(self, node: Node) -> bool:
        """Whether an integrand needs a grid of its `own`: for far parts, or features that move.

        In several dimensions any features do, since those of all would multiply.
        """
        features = [*general_parts(node), *self._within_callables([node])]
        moves = any("t" in (own := names(part)) and len(own) > 1 for part in features)
        in_space = len(self._model.coordinates) > 1
        return bool(moves or (features and in_space) or self._far_parts(node))

    def own(self, name: str, node: Node, t: float, finer: bool) -> Pointwise:
        """The grid of one integrand at one time."""
        if (kept := self._kept.get((name, finer))) and "t" not in names(node):
            return kept
        now = at_time(node, t)
        found = self.common([now], finer, (t,), self._far(name, now))
        if now in self.unreached:
            self.unreached.add(node)
        elif "t" in names(node) and not _has_panels(found):
            # The family's own nodes serve, and so does what was prepared on them at another time.
            self._kept[name, finer] = kept or self.common([node], finer, (t,))
            return self._kept[name, finer]
        if "t" not in names(node):
            self._kept[name, finer] = found
        return found

    def _far(self, name: str, node: Node) -> Panelling:
        model, parts, edges = self._model, self._far_parts(node), []
        for part in parts:
            survey = Survey([part], model.coordinates, f"integrals.{name}", model.domain)
            masses = _masses(survey, [span.dimension for span in model.domain.spans])
            rows = list(zip(self._assembler.space, survey.axes, masses, strict=True))
            edges.append([_further_edges(*row, self._accuracy) for row in rows])
            if any(own[[0, -1]] @ _open_ends(f) > self._accuracy for f, _, own in rows):
                self.unreached.add(node)
        return Panelling(parts, list(map(np.concatenate, zip(*edges, strict=True))))

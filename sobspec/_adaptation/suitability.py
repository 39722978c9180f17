"""Which of the movable families can carry an equation along each axis.

A family that decays fast carries any. One with heavy tails sees the coefficients all the way to
infinity, so they must tend to limits there, and powers of x must not take it out of L².
"""

from collections.abc import Iterable

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Movable
from sobspec._bases.frame import Frame
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._equations.model import Model
from sobspec._equations.multipliers.operator import FourierMultiplier, multiplier
from sobspec._equations.settings import Norm, Settings
from sobspec._equations.survey import sample
from sobspec._errors import InputError
from sobspec._expressions.structure import known_parts
from sobspec._expressions.tree import Node, names, walk
from sobspec._galerkin.assembly import Assembler

# Two groups of places, by side, in a function's longest length. Within a group they are unevenly
# spaced, so that no periodic function is the same at all of them.
_FAR = np.multiply.outer(np.outer([1e18, 1e24], [-1, 1]), [1, 2.3, 77, 1300])
# Where the other coordinates are held: at every scale, since a factor may vanish at any one.
_HELD = 0.37 * 10.0 ** np.arange(-24, 16, 2)
# A function has a limit if it varies by less than this share of itself within either group,
# or falls to this share between the groups, as 1/√x does.
_SETTLED = 1e-3
_BANDED = ("d", "polynomial")


class Suitability:
    """What the equation, the norm and the integrals of a run allow of the families."""

    def __init__(self, model: Model, settings: Settings, norm: Norm) -> None:
        self._model, self._norm, self._integrands = model, norm, settings.integrals.values()
        self._end = settings.times[-1] if settings.times else model.start
        self._choices: dict[int, list[Movable]] = {}
        self._in_l2: dict[tuple[Family, int, bool], bool] = {}

    def choices(self, axis: int) -> list[Movable]:
        """The families that can serve along an axis, in the order of the catalogue."""
        if axis not in self._choices:
            able = [f for f in catalogue.MOVABLE.values() if self._carries(f, axis)]
            heavy = [f for f in able if f.heavy_tails and self._gains_tails]
            self._choices[axis] = heavy or able
        return self._choices[axis]

    @property
    def _gains_tails(self) -> bool:
        """Whether a multiplier will give the solution longer tails than any data have.

        Those like a power of x leave no choice. Exponential ones would be found at the price of
        ever larger dense matrices, on the line.
        """
        model = self._model
        is_measurable = all(map(_has_series, _multipliers(self._integrands)))
        is_line = len(model.coordinates) == 1
        return model.has_slow_tails or (is_line and bool(model.exposed) and is_measurable)

    def integrates(self, family: Family, axis: int) -> bool:
        """Whether the user's integrals exist for the family's functions, as ∫ x² u dx may not.

        Nor do they suit a multiplier whose result the solution does not hold: their series must.
        """
        weights = [part for node in self._integrands for part in known_parts(node)]
        model = self._model
        used = _multipliers([*model.rest, *self._integrands])
        is_held = used <= {term.operator for term in model.exposed}
        return not family.heavy_tails or (self._have_limits(weights, axis) and is_held)

    def stays_in_l2(self, family: Family, axis: int, with_carrier: bool = False) -> bool:
        """Whether the polynomial coefficients keep the family in L². Assembling them tells."""
        if not family.heavy_tails or all(link.op != "polynomial" for link in self._model.links):
            return True
        if (key := (family, axis, with_carrier)) not in self._in_l2:
            # Only which powers arise matters, so any centre and carrier but 0 stand for all.
            self._in_l2[key] = self._assembles(
                Frame(family, 2, 1.0, 0.5, float(with_carrier)), axis
            )
        return self._in_l2[key]

    def _assembles(self, frame: Frame, axis: int) -> bool:
        model = self._model
        space = [Frame(catalogue.DEFAULT, 2)] * len(model.coordinates)
        space[axis] = frame
        rows = tuple(
            tuple(t._replace(chain=tuple(k for k in t.chain if k.op in _BANDED)) for t in row)
            for row in model.linear
        )
        try:
            Assembler(tuple(space), model.coordinates, model.unknowns)(rows)
        except InputError:
            return False
        return True

    def _carries(self, family: Family, axis: int) -> bool:
        if not family.heavy_tails:
            return True
        model = self._model
        if not all(map(_has_series, model.multipliers)):
            return False
        if any(any(own.space.radii) for own in model.multipliers):
            return False  # the two kinds of waves of a radius need the same ones beside them
        factors = [k.value for k in model.links if k.op == "function" and isinstance(k.value, Node)]
        pointwise = [part for node in model.rest for part in known_parts(node)]
        # A quotient of two overflows, as in sinh(x)/cosh(x)², is 0 on a grid, but spoils a matrix.
        return (
            self._have_limits([*factors, *self._norm.weights], axis, undefined=np.nan)
            and self._have_limits(pointwise, axis)
            and self.stays_in_l2(family, axis)
        )

    def _have_limits(self, nodes: Iterable[Node], axis: int, undefined: float = 0.0) -> bool:
        """Whether known functions tend to limits at both ends of lines along one axis."""
        name = self._model.coordinates[axis]
        samples = (self._far_values(node, name) for node in nodes if name in names(node))
        return all(_settles(np.where(np.isnan(values), undefined, values)) for values in samples)

    def _far_values(self, node: Node, name: str) -> Array:
        """A function at the places `_FAR`, on each line where no other coordinate overflows it."""
        model, lines = self._model, _HELD.reshape(-1, 1, 1, 1)
        own = {other: lengths([node], other) or Lengths() for other in model.coordinates}
        held = {other: lines * (1 + k / 3) * own[other].short for k, other in enumerate(own)}
        held["t"] = np.linspace(model.start, self._end, len(lines)).reshape(lines.shape)
        far = _FAR * own[name].long
        values = np.broadcast_to(sample(node, held | {name: far}), (len(lines), *_FAR.shape))
        return np.asarray(values[np.isfinite(sample(node, held) + 0 * lines).ravel()])


def _multipliers(nodes: Iterable[Node]) -> set[FourierMultiplier]:
    return {multiplier(p.value) for node in nodes for p in walk(node) if p.op == "multiplier"}


def _has_series(operator: FourierMultiplier) -> bool:
    """Whether functions with heavy tails can hold what it makes of them."""
    return not operator.is_long_range and bool(operator.exact_symbol)


@np.errstate(invalid="ignore")
def _settles(values: Array) -> bool:
    """Whether samples of shape (lines, groups, sides, places) show limits everywhere."""
    sizes = np.abs(values)
    level = np.abs(values - values[..., :1]).max(-1) <= _SETTLED * sizes.min(-1)
    vanishes = sizes[:, 1].max(-1) <= _SETTLED * sizes[:, 0].max(-1)
    return bool((level.any(axis=1) | vanishes).all() and np.isfinite(values[:, 0]).all())

"""The error of a run in a box.

The principle is that of `ErrorEstimate`: the error equation is solved in a larger space, as the
equation of a second solution. Here that twin has a wider box, shorter waves and shorter steps. A
wave that leaves the box comes back in each at a different place, so their difference shows it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.box.portrait import Portrait, reach_of
from sobspec._accuracy.estimate import Error, Surroundings
from sobspec._accuracy.leakage import Leakage
from sobspec._accuracy.weights import Weights
from sobspec._arrays import EPS, Array
from sobspec._bases.frame import Space
from sobspec._galerkin.pseudospectral.mesh import Mesh

# If the finer twin is twice as accurate as the coarser, their errors are at most their difference
# and twice that. The coarser is shown only under pins, which may leave the finer less of a lead.
# All is in doubt where faint tails gain many e-folds.
_SAFETY_OF_FINE, _SAFETY_OF_COARSE, _SAFETY_IF_IN_DOUBT = 1, 2.5, 8
_GLANCE = (inf, 64, 24)  # by dimension, the points along an axis at which a stride is judged
_ROUNDING = EPS  # of each stage, which may all err to one side, and of each radian
_HARMLESS = 1e-3  # of the tolerance
_UNDERFLOW = 1e-280


class Shared(NamedTuple):
    """The relative errors that both twins may have, so that no difference shows them."""

    inherited: float = 0.0  # from the data, or from the run so far in another basis
    rim: float = 0.0  # the most that has been at the finer twin's edges
    unseen: float = 0.0  # of coefficients that are too fine for its nodes
    rounding: float = 0.0
    sizes: Sequence[float] = ()  # see Weights
    earlier: float = 0.0  # their difference one stride ago, if the equation magnifies errors


class Pair:
    """The twins at one moment. The finer one is given first, and may be looked at alone."""

    def __init__(self, mesh: Mesh, fine: Array, weights: Weights) -> None:
        self._mesh, self.fine, self.weights = mesh, fine, weights
        self._factors = weights(np.ones((len(fine), *[1] * len(mesh.space)))).ravel()
        self._values = mesh.values(fine)
        self.portrait = Portrait(mesh.space, fine, self._values, self._factors)

    def join(self, space: Space, coarse: Array) -> "Pair":
        self.space, self.coarse = space, coarse
        return self

    def _difference(self, most: float) -> float:
        steps = [max(ceil(n / most), 1) for n in self._mesh.shape]
        chosen = tuple(slice(step // 2, None, step) for step in steps)
        others = self._mesh.sample(self.space, self.coarse, chosen)
        rows = zip(self._factors, self._values, others, strict=True)
        largest = max(factor * np.abs(other - own[chosen]).max() for factor, own, other in rows)
        return float(largest) / max(self.portrait.peak, _UNDERFLOW)

    @cached_property
    def glimpsed(self) -> float:
        """Their relative difference at some of the nodes."""
        return self._difference(_GLANCE[len(self.space) - 1])

    @cached_property
    def outside(self) -> list[float]:
        """What the finer has beyond the coarser one's box: in x, and in the wave number."""
        return self.portrait.outside(reach_of(self.space))

    @cached_property
    def difference(self) -> float:
        """Their relative difference, in the max norm."""
        return self.glimpsed if len(self.space) == 1 else self._difference(inf)


class BoxEstimate:
    """Keeps what the difference of the twins does not show, and adds it to that."""

    def __init__(self, surroundings: Surroundings, space: Space, shared: Shared) -> None:
        """`space` is that of the finer twin."""
        self._around, self.shared = surroundings, shared
        self.leakage = Leakage(surroundings.landscape, surroundings.traps, space)

    def leak(self, pair: Pair) -> float:
        """The height at the edges."""
        portrait = pair.portrait
        return (float(portrait.rims().max()) + EPS) * max(portrait.peak, _UNDERFLOW)

    def _harmless(self, pair: Pair) -> float:
        return _HARMLESS * self._around.tolerance * pair.portrait.peak

    def begin(self, pair: Pair, misfit: float, data: Callable[..., Array]) -> None:
        """Count the finer twin's misfit, and start the traps from the true initial value."""
        self.shared = self.shared._replace(inherited=misfit)
        if self.leakage.is_active:
            self.leakage.seed(data, pair.fine, self.leak(pair), self._harmless(pair))

    def note_unseen(self, unseen: float) -> None:
        self.shared = self.shared._replace(unseen=max(self.shared.unseen, unseen))

    def note_magnified(self, before: Pair) -> None:
        """Magnified errors all take one shape, so the twins' may meet for a moment by chance."""
        self.shared = self.shared._replace(earlier=before.glimpsed)

    def accept(self, pair: Pair, t: float, length: float, stages: float) -> None:
        """Take in a stride of so many stages from t."""
        old, rounding = self.shared, _ROUNDING * (stages + length * self._frequency(pair, t))
        self.shared = old._replace(
            rim=max(old.rim, float(pair.portrait.rims().max())),
            rounding=old.rounding + rounding,
            sizes=pair.weights.after(pair.coarse).sizes,
        )
        if self.leakage.is_active:
            self.leakage.advance(pair.fine, self.leak(pair), t, length, self._harmless(pair))

    def _frequency(self, pair: Pair, t: float) -> float:
        """About that of the bulk of the solution, whose phase both twins round alike."""
        bulk = pair.portrait.reach(0.5)
        corners = np.where(np.isfinite(bulk), bulk * [-1, 1, -1, 1], 0.0).T
        matrices = self._around.landscape.symbol(corners[:2, None], corners[2:], t)
        return float(np.abs(matrices.diagonal(0, -2, -1)).max())

    def trapped(self, pair: Pair) -> float:
        height = float(self.leakage.amplitudes().max()) if self.leakage.is_active else 0.0
        return height / max(pair.portrait.peak, _UNDERFLOW)

    def safety(self, pair: Pair, t: float, of_fine: bool) -> float:
        if self._around.may_magnify(pair.portrait.peak, t):
            return _SAFETY_IF_IN_DOUBT
        return _SAFETY_OF_FINE if of_fine else _SAFETY_OF_COARSE

    def error(self, pair: Pair, t: float, of_fine: bool) -> Error:
        """That of the finer twin, or of the coarser."""
        shared = self.shared
        seen = self.safety(pair, t, of_fine) * max(pair.difference, shared.earlier)
        return Error(
            seen + shared.rounding, shared.unseen, self.trapped(pair), shared.inherited + shared.rim
        )

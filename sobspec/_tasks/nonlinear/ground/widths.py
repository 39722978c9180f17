"""Where a ground state sits and how wide it is, from the energies of Gaussians."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, product
from math import inf, log, prod
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.balance import balance
from sobspec._equations.domain.whole import Domain
from sobspec._equations.features.lengths import LONGEST
from sobspec._errors import InputError
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.ground.landscape import Landscape
from sobspec._tasks.nonlinear.spaces import Spaces
from sobspec._tasks.stationary.search.centers import centers

_SIZES = (16, 8, 6)  # by dimension: an energy is wanted to a digit or two
_MOST_PLACES = 9
_RATIO = 1.6  # between neighbouring widths: a shallow minimum spans a few of them
_STEPS = 24  # so far a width goes downhill, a factor of 1e5, before it counts as running away
_LEAP = 1e4  # between the widths at which the nonlinear terms are held against the derivatives
_FARTHEST = 1e4  # times the width of a well: where that is looked for, if there is a well
_WIDER = 8.0  # well beyond the error of a width that is read off the balance of terms
_ROUNDED = 1e-12  # of its distance from 0: a narrower Gaussian is lost in the rounding of x
_NARROW = 1e-3  # of a state's width: a Gaussian this narrow shows the energy's limit
_RIVAL = 0.5  # of the kinetic energy: how much a Gaussian may overrate a well


class Bump(NamedTuple):
    """exp(−Σ (x − center)²/2 width²), wrapped around a period, and brought to 0 at fixed edges."""

    center: tuple[float, ...]
    widths: tuple[float, ...]
    domain: Domain

    def offsets(self, points: Sequence[Array]) -> list[Array]:
        return [self._offset(axis, x) for axis, x in enumerate(points)]

    def _offset(self, axis: int, x: Array) -> Array:
        span, distance = self.domain.spans[axis], x - self.center[axis]
        if span.periodic:
            diameter = (span.high - span.low) / np.pi
            distance = diameter * np.sin(distance / diameter)
        return np.asarray(distance / self.widths[axis])

    def along(self, axis: int, x: Array) -> Array:
        """Its factor in one coordinate."""
        values, span = np.exp(-(self._offset(axis, x) ** 2) / 2), self.domain.spans[axis]
        fixed = [c for c in self.domain.essential if c.axis == axis]
        for side in span.sides:
            unknowns = [c.terms[0].unknown for c in fixed if c.side == side]
            power = max(map(unknowns.count, unknowns), default=0)
            values = values * np.tanh(np.abs(x - span.end(side)) / self.widths[axis]) ** power
        return np.asarray(values)

    def __call__(self, points: Sequence[Array]) -> Array:
        return np.asarray(prod(self.along(axis, x) for axis, x in enumerate(points)))

    def scaled(self, factor: float | Array) -> "Bump":
        """Wider by a factor, but no wider than its domain."""
        lengths = [span.high - span.low for span in self.domain.spans]
        widths = np.minimum(np.multiply(self.widths, factor), lengths)
        return self._replace(widths=tuple(widths.tolist()))


class Gaussians:
    """The energy of Gaussians of the right masses, with all the unknowns alike."""

    def __init__(self, spaces: Spaces) -> None:
        self._spaces, self._model = spaces, spaces.equations.generic
        is_bounded = any(span.high - span.low < inf for span in self._model.domain.spans)
        self._has_length = is_bounded or any(self._model.scales.features)
        self._energies = cache(self._computed)

    def discrete(self, bump: Bump) -> Discrete:
        """A small space that suits the bump, whatever is pinned of its placement."""
        planner, size = self._spaces.planner, _SIZES[len(bump.center) - 1]
        frames = []
        for axis, frame in enumerate(planner.default_space()):
            count = frame.size if planner.is_general(axis) or frame.family.broken else size
            frames.append(planner.trial(axis, bump.center[axis], bump.widths[axis], count))
        return Discrete(self._spaces.equations, tuple(frames))

    def _computed(self, bump: Bump) -> tuple[float, float, float]:
        if (np.array(bump.widths) < _ROUNDED * np.abs(bump.center)).any():
            return inf, inf, inf
        with suppress(InputError):  # a wall overflows there
            discrete, count = self.discrete(bump), len(self._model.unknowns)
            landscape = Landscape(discrete, 0 * discrete.equations.masses, np.ones(count))
            state = discrete.state_of(np.stack([bump(discrete.points)] * count))
            energies = landscape.energies(landscape.normalised(state))
            if np.isfinite(energies).all():
                return energies
        return inf, inf, inf

    def energy(self, bump: Bump) -> float:
        return sum(self._energies(bump)[:2])

    def falls_without_bound(self, bump: Bump) -> bool:
        """Whether the energy of ever narrower Gaussians tends to −∞."""
        if any(map(self._spaces.planner.is_general, range(len(bump.center)))):
            return False  # those functions cannot be narrowed to tell
        narrow, narrower = (self.energy(bump.scaled(_NARROW**k)) for k in (1, 2))
        return narrower < 2 * min(narrow, 0.0) < 0

    def bumps(self) -> list[Bump]:
        """The best Gaussian, and then one for each well that may take some or all of the mass."""
        model = self._model
        places = islice(product(*map(self._centers, range(len(model.coordinates)))), _MOST_PLACES)
        wells = [Bump(p, tuple(model.scales.widths(p)), model.domain).scaled(1.0) for p in places]
        # In a true well, a state of its own width has less energy than a much wider one.
        true = [w for w in wells if self._energies(w)[0] < self._energies(w.scaled(_WIDER))[0]]
        wells = sorted(true, key=lambda w: self._energies(w)[0]) or [
            min(wells, key=lambda w: w.widths)
        ]
        best = self._best_around(wells[0])
        linear, nonlinear, _ = self._energies(best)
        # A repulsion fills every well below the chemical potential. Any other state takes one.
        ceiling = max(linear + 2 * nonlinear, self._energies(wells[0])[0])
        rivals = [
            well if nonlinear > 0 else best._replace(center=well.center)
            for well in wells[1:]
            if self._energies(well)[0] < ceiling + _RIVAL * abs(self._energies(well)[2]) < inf
        ]
        return [best, *([wells[0] if nonlinear > 0 else best] if rivals else []), *rivals]

    def _centers(self, axis: int) -> list[float]:
        """The wells along an axis, and the middle of an interval."""
        low, high, *_ = self._model.domain.spans[axis]
        middle = [(low + high) / 2] * (high - low < inf)
        return list(
            dict.fromkeys([*middle, *np.clip(centers(self._model, axis), low, high).tolist()])
        )

    def _best_around(self, well: Bump) -> Bump:
        """The lowest Gaussian in a minimum over the widths, or else one on the problem's scale."""
        starts = [well, *self._balances(well)]
        minima = [found for bump in starts if (found := self._downhill(bump, 1.0))]
        if not minima:
            return well if self._has_length else starts[-1]
        best = min(minima, key=self.energy)
        for axis in np.eye(len(well.center)) if len(well.center) > 1 else ():
            best = self._downhill(best, axis) or best
        return best

    def _balances(self, well: Bump) -> Iterator[Bump]:
        """If nothing confines: the widths at which the nonlinear terms match the derivatives."""
        model = self._model
        place = dict(zip(model.coordinates, well.center, strict=True))
        if not model.has_rest or any(balance(model.linear, place, name) for name in place):
            return
        count = round(log(_FARTHEST if self._has_length else LONGEST, _LEAP))
        factors = _LEAP ** np.arange(-count, count + 1.0)
        _, nonlinear, kinetic = np.array([self._energies(well.scaled(f)) for f in factors]).T
        excess = np.log(np.abs(nonlinear / kinetic))
        for k in np.flatnonzero(excess[:-1] * excess[1:] <= 0):
            share = np.nan_to_num(excess[k] / (excess[k] - excess[k + 1]), nan=0.5)
            yield well.scaled(factors[k] * _LEAP**share)
        # Between two leaps, an attraction may just overcome both the derivatives and a repulsion.
        for k in np.flatnonzero(nonlinear[:-1] * nonlinear[1:] < 0):
            between = (well.scaled(f) for f in factors[k] * np.geomspace(1, _LEAP, _STEPS))
            yield min(between, key=lambda b: self.energy(b) / abs(self._energies(b)[2]))

    def _downhill(self, bump: Bump, axes: float | Array) -> Bump | None:
        """The nearest minimum as the widths along these axes change, unless they run away."""
        for ratio in (_RATIO**axes, _RATIO**-axes):
            for step in range(_STEPS):
                if not self.energy(following := bump.scaled(ratio)) < self.energy(bump):
                    if step:
                        return bump
                    break
                bump = following
            else:
                return None
        return bump

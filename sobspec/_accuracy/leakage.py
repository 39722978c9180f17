"""What leaks from the companion's space into the traps that it does not reach.

Each such trap is one more dimension of the error: an amplitude y with y′ = λy + ρ e^(−S) ℓ, where ℓ
is the height of the solution at the end of its basis. The Agmon action S(λ) says how well the way
there holds back what grows no faster than exp(λt). Every λ above the trap's own gain gives a
bound, and the least is taken. Agmon, Lectures on Exponential Decay (1982).
"""

from collections.abc import Callable
from functools import cached_property
from math import inf, isfinite, log, pi

import numpy as np

from sobspec._accuracy.traps import Landscape, Trap
from sobspec._arrays import Array
from sobspec._bases.frame import Space, at_points

_RATES = np.append(0.0, np.geomspace(0.3, 1e4, 11))  # λ less the gain, in units of 1/duration
_PATH = np.linspace(0, 1, 33)  # points on the way to a trap
_DECAYS, _STEEPEST = 48, 100  # decay rates κ tried, the steepest in units of 1/width
_WAVES = np.array([-1.0, -0.3, 0.0, 0.3, 1.0])  # the wave numbers tried, in units of the largest
_MARGIN, _SPACING = 4.0, 1.0  # a space holds a trap if its nodes pass it and lie this close
_SAFETY = 4  # on the rate of uptake, which comes from a width that is known to a factor of √2
_VISIBLE = 1e3  # times the leak: where the solution is this large, its own basis shows the trap
_ROUNDING = 1e-12  # of the terms of a symbol, below which two gains are equal
_FAR = np.append(0.0, np.geomspace(0.1, 1e6, 60))  # the way to infinity, in widths of the solution
_CONFINING = 70.0  # an action at which nothing escapes in any number of steps that floats count


def action(landscape: Landscape, path: Array, waves: Array, rates: Array, width: float) -> Array:
    """S(λ) from each point of a straight path to its end, with a column for each λ.

    S = ∫ κ dx, with the largest κ for which waves exp(iξ·x − κ·x) grow no faster than λ.
    `rates` has the values of λ, with a row for each of the landscape's times if they differ.
    `waves` has the largest wave number along each axis. A multiplier reaches any distance at once.
    """
    lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
    if landscape.symbol.model.exposed or not lengths.sum():
        return np.zeros((len(path), rates.shape[-1]))
    direction = (path[-1] - path[0]) / lengths.sum()
    decays = np.append(0.0, np.geomspace(0.1 / lengths.sum(), _STEEPEST / width, _DECAYS))
    xi = (_WAVES[:, None] * np.abs(waves @ direction) + 1j * decays)[..., None] * direction
    times = landscape.times[:, None, None, None]
    gains = landscape.symbol.gain(path[:, None, None], xi, times).max(axis=2)
    gains = np.maximum.accumulate(gains - _ROUNDING * np.abs(gains), axis=-1)
    allowed = (gains[..., None] <= np.atleast_2d(rates)[:, None, None]).all(axis=0)
    steepest = decays[np.maximum(allowed.sum(axis=1) - 1, 0)]
    pieces = lengths[:, None] * np.minimum(steepest[1:], steepest[:-1])
    return np.concatenate([np.cumsum(pieces[::-1], axis=0)[::-1], np.zeros((1, rates.shape[-1]))])


def confines(landscape: Landscape) -> bool:
    """Whether nothing that does not grow can escape to infinity along any axis."""
    if not landscape.symbol.coefficients:
        return False
    widths = np.diag(landscape.widths)
    for step in (*widths, *-widths):
        path, width = landscape.center + _FAR[:, None] * step, float(np.abs(step).max())
        if action(landscape, path, 1 / landscape.widths, np.zeros(1), width)[0, 0] < _CONFINING:
            return False
    return True


def holds(space: Space, trap: Trap) -> bool:
    """Whether the space resolves the trap's lowest mode."""
    for frame, center, width in zip(space, trap.center, trap.widths, strict=True):
        x = frame.points(frame.size)
        # The ends of the axis count as nodes, and nothing lies beyond them.
        low, high = frame.ends
        x = np.concatenate([[low] * isfinite(low), x, [high] * isfinite(high)])
        first, last = np.searchsorted(x, [center - _MARGIN * width, center + _MARGIN * width])
        if (first == 0 and not isfinite(low)) or (last == len(x) and not isfinite(high)):
            return False
        if np.diff(x[max(first - 1, 0) : last + 1]).max(initial=0.0) > _SPACING * width:
            return False
    return True


def _heights(space: Space, state: Array, points: Array) -> Array:
    """The largest modulus of an unknown at points of shape (..., dimensions)."""
    columns = list(np.moveaxis(points, -1, 0))
    return np.asarray(np.max([np.abs(at_points(space, part, columns)) for part in state], axis=0))


class _Outlook:
    """The traps that one space does not hold, and the ways to them."""

    def __init__(self, landscape: Landscape, traps: list[Trap], rates: Array, space: Space) -> None:
        self._landscape, self._traps, self._rates, self.space = landscape, traps, rates, space
        self.outside = np.array([k for k, trap in enumerate(traps) if not holds(space, trap)], int)
        self.centers = np.array([traps[k].center for k in self.outside])

    @cached_property
    def paths(self) -> Array:
        """From the centre of the space to each trap: (traps, points, dimensions)."""
        origin = np.array([frame.center for frame in self.space])
        return np.asarray(origin + _PATH[:, None] * (self.centers - origin)[:, None])

    @cached_property
    def actions(self) -> Array:
        """From each point of each path, for each rate."""
        waves = np.array([pi / np.diff(f.points(max(f.size, 2))).min() for f in self.space])
        landscape, found = self._landscape, []
        gains = landscape.gains(self.centers, landscape.times)
        for path, k, gain in zip(self.paths, self.outside, gains.T, strict=True):
            width = min(1 / float(waves.max()), *self._traps[k].widths)
            found.append(action(landscape, path, waves, gain[:, None] + self._rates, width))
        return np.array(found)


class Leakage:
    """The amplitudes in the traps, as logarithms, for each trap and each λ."""

    def __init__(self, landscape: Landscape, traps: list[Trap], space: Space) -> None:
        self._landscape, self.traps = landscape, traps
        self._gains = np.array([trap.gain for trap in traps])
        self._uptakes = _SAFETY * np.array([trap.uptake for trap in traps])
        self._centers = np.array([trap.center for trap in traps])
        self._rates = _RATES / landscape.duration
        self._logs = np.full((len(traps), len(_RATES)), -inf)
        self.enter(space)

    def enter(self, space: Space) -> None:
        """Note the companion's new space."""
        self._outlook = _Outlook(self._landscape, self.traps, self._rates, space)

    @property
    def is_active(self) -> bool:
        """Whether a trap lies outside the space, or holds anything."""
        return bool(len(self._outlook.outside) or (self.traps and self._logs.max() > -inf))

    def seed(self, data: Callable[..., Array], state: Array, leak: float, harmless: float) -> None:
        """Start from the initial value's own tail, which `data` gives however faint it is."""
        outlook = self._outlook
        if not len(outlook.outside):
            return
        seeds = np.full((len(outlook.outside), len(_RATES)), log(leak))
        if self._matters(seeds[:, 0], harmless):
            tail = np.abs(data(*np.moveaxis(outlook.paths, -1, 0))).max(axis=0)
            logs = np.log(np.where(tail <= _VISIBLE * leak, tail, 0.0))
            seeds = (logs[..., None] - outlook.actions).max(axis=1)
        self._logs[outlook.outside] = np.where(self._arrivals(state, leak)[:, None], seeds, -inf)

    def _arrivals(self, state: Array, leak: float) -> Array:
        """The height that feeds each trap outside: none where the solution shows the trap."""
        outlook = self._outlook
        there = _heights(outlook.space, state, outlook.centers)
        return np.where(there < _VISIBLE * leak, np.maximum(there, leak), 0.0)

    def _matters(self, logs: Array, harmless: float) -> bool:
        """Whether amplitudes in the traps outside could grow past the harmless size."""
        growth = np.maximum(self._gains[self._outlook.outside], 0.0) * self._landscape.duration
        return bool((logs + growth > np.log(harmless)).any())

    def advance(self, state: Array, leak: float, t: float, h: float, harmless: float) -> None:
        """Follow a step from t to `state`, with the height `leak` at the end of the basis.

        As long as the traps would stay below `harmless` with no help from S, it is not computed.
        """
        outlook, landscape, gains = self._outlook, self._landscape, self._gains
        if landscape.symbol.model.depends_on_time:
            gains = landscape.growth(self._centers, t, h) / h
        rates = gains[:, None] + self._rates
        self._logs = self._logs + rates * h
        if not len(outlook.outside) or not (arrivals := self._arrivals(state, leak)).any():
            return
        inflow = np.log(arrivals * self._uptakes[outlook.outside])[:, None]
        if self._matters(inflow[:, 0] + log(self._landscape.duration), harmless):
            present = _heights(outlook.space, state, outlook.paths) > leak
            edges = (present * np.arange(len(_PATH))).max(axis=1)
            beyond = np.minimum(edges + 1, len(_PATH) - 1)
            inflow = inflow - outlook.actions[np.arange(len(edges)), beyond]
        # Over the step, ∫ exp(λs) ds ≤ max(exp(λh), 1) min(h, 1/|λ|).
        own = rates[outlook.outside]
        inflow = inflow + np.maximum(own * h, 0.0) + np.log(np.minimum(h, 1 / np.abs(own)))
        self._logs[outlook.outside] = np.logaddexp(self._logs[outlook.outside], inflow)

    def amplitudes(self) -> Array:
        """For each trap, the height that may have gathered in it."""
        return np.asarray(np.exp(self._logs.min(axis=1)))

    def saved(self) -> Array:
        """The rates, above the logarithms."""
        return np.vstack([self._rates, self._logs])

    def restore(self, saved: Array | None, unknown: float) -> None:
        """Go on from `saved`. Without it, each trap outside may hold the height `unknown`."""
        if saved is not None and len(saved) == 1 + len(self.traps):
            self._rates, self._logs = saved[0], saved[1:].copy()
            self.enter(self._outlook.space)
        else:
            self._logs[self._outlook.outside] = np.log(unknown)

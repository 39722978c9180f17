"""Two things that a nonlocal term can need, and whose lack leaves no trace in a basis.

A table in a symbol has to cover the solution's wave numbers, since beyond it the last value is a
guess. And a basis has to cover the places that a kernel throws the solution to, since a distant
lobe carries it over the last functions without raising them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, squared
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.frame import Frame
from sobspec._equations.multipliers.exposure import held
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._equations.problem import Problem
from sobspec._expressions import evaluate
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import Node, walk
from sobspec._monitor.snapshot import Snapshot

_MOST_POINTS = 2**16  # of the FFT. Longer tails hold only long waves, and are faded out
_FADING = 11  # widths of the erfc in the outer half of the samples, which then falls to rounding
_SOURCES = 128  # points of the solution that are thrown
_RIM = 0.1  # of a basis's span: the part whose height the adapter watches
_SKIPPED = 30  # times its height at the rim: an image that is higher beyond has not come through it


class _Table(NamedTuple):
    """One argument of a table in a symbol, with the range of its samples."""

    name: str
    argument: Node
    low: float
    high: float
    wave_numbers: tuple[str, ...]


def _tables(nodes: Iterable[Node]) -> Iterator[_Table]:
    operators = {p.value for node in nodes for p in walk(node) if p.op == "multiplier"}
    for operator in operators:
        for part in walk(operator.symbol) if operator.symbol else ():
            if isinstance(table := part.value, Interpolant):
                for argument, ends in zip(part.args, table.ranges, strict=False):
                    yield _Table(table.__name__, argument, *ends, operator.space.wave_numbers)


def _spectrum(frame: Frame, profile: Profile, level: float) -> tuple[Array, Array]:
    """Wave numbers along an axis, and the shares of the squared norm that they carry."""
    from scipy.special import erfc

    if frame.family.plane_waves:
        x = frame.points(frame.size)
        values = profile(x)
    else:
        (low, high), is_radius = profile.extent(level), frame.ends[0] == 0
        gaps = np.diff(frame.points(2 * frame.size))
        h = np.median(gaps) / 8 if is_radius else gaps.min()  # pieces crowd their nodes at the ends
        center = 0.0 if is_radius else profile.core()[0]
        count = min(int(2 * max(high - center, center - low) / h) + 1, _MOST_POINTS // 2)
        z = np.arange(-count, count) / count
        x = center + count * h * z
        values = profile(np.abs(x) if is_radius else x) * erfc(_FADING * (2 * np.abs(z) - 1.5))
    power = squared(np.fft.fft(values)).sum(axis=0)
    return 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]), power / (power.sum() or 1.0)


class _Landing(NamedTuple):
    """The relative height of a kernel's image of the solution outside a basis, and its place."""

    height: float = 0.0
    name: str = ""
    place: float = 0.0


def _landing(operator: FourierMultiplier, axis: int, frame: Frame, profile: Profile) -> _Landing:
    """The highest part of the image beyond the frame, unless it shows at the rim too."""
    (offsets, heights), step = operator.envelope(axis), 1 + len(profile.x) // _SOURCES
    places = profile.x[::step, None] + offsets
    image = profile.amplitude[::step, None] * heights
    if not image.any():  # only a source can have been thrown
        places, image = frame.center + offsets, heights
    low, high = frame.points(frame.size)[[0, -1]]
    found = _Landing()
    for distance in (places - high, *[low - places] * (frame.ends[0] == -np.inf)):
        beyond = image * (distance > 0)
        at_rim = image[(distance <= 0) & (distance > -_RIM * (high - low))].max(initial=0.0)
        if beyond.max() > max(_SKIPPED * at_rim, found.height):
            found = _Landing(beyond.max(), operator.name, places.flat[beyond.argmax()])
    return found


class Coverage:
    """Keeps the most that a run's states have had beyond each table, and beyond their bases."""

    def __init__(self, problem: Problem, integrands: Iterable[Node]) -> None:
        self._shares = dict.fromkeys(_tables([*problem.residuals, *integrands]), 0.0)
        operators = {term.operator for term in held(problem.residuals, problem.scope.naming.axes)}
        self._throwing = [operator for operator in operators if operator.lengths]
        self._landings = dict.fromkeys(problem.coordinates, _Landing())

    def __bool__(self) -> bool:
        return bool(self._shares or self._throwing)

    def note(self, snapshot: Snapshot) -> None:
        for axis, (name, frame) in enumerate(zip(self._landings, snapshot.space, strict=True)):
            has_rim = not (frame.family.heavy_tails or frame.family.wraps)
            if not (self._shares or has_rim):
                continue
            profile = Profile.of_series(snapshot.space, snapshot.coefficients, axis)
            found = [_landing(own, axis, frame, profile) for own in self._throwing if has_rim]
            self._landings[name] = max([self._landings[name], *found])
            if self._shares and profile.amplitude.any():
                k, power = _spectrum(frame, profile, max(snapshot.error, EPS))
                self._note_waves(axis, np.abs(k) if frame.ends[0] == 0 else k, power)

    def _note_waves(self, axis: int, k: Array, power: Array) -> None:
        for table, share in self._shares.items():
            waves = {name: k * (j == axis) for j, name in enumerate(table.wave_numbers)}
            argument = np.real(evaluate(table.argument, waves)) + 0 * k
            beyond = power[(argument < table.low) | (argument > table.high)].sum() ** 0.5
            self._shares[table] = max(share, float(beyond))

    def warnings(self, tolerance: float) -> list[str]:
        return [
            f"not resolved: a share {share:.1e} of the solution has wave numbers beyond the table "
            f"of {table.name}, which runs from {table.low:g} to {table.high:g}. Its last value was "
            "used there. Extend the table."
            for table, share in self._shares.items()
            if share > tolerance
        ] + [
            f"not resolved: {landing.name} throws a part of the solution to {name} = "
            f"{landing.place:.3g}, beyond the basis. A box follows it there: give `basis: "
            "fourier`, and leave its size and scale free."
            for name, landing in self._landings.items()
            if landing.height > tolerance
        ]

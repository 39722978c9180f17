"""Eigenvalues of the linearisation to the tolerance, from their changes as the space grows.

The state is found afresh in each space, so that its error shows in those changes too.
"""

from math import inf, prod
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sobspec._arrays import Array, squared
from sobspec._bases.frame import Space
from sobspec._equations.settings import Stability
from sobspec._galerkin.solvers import SolveError
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.estimate import SMALLEST_VALUE
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.newton import Outcome
from sobspec._tasks.nonlinear.refinement import Solver
from sobspec._tasks.nonlinear.spectra.modes import Linearisation, Modes, Seeds, ordering

DEFAULT_COUNT = 6
_SURVEY = 1e-3  # the error of the state in a search for growing modes
_WATCHED = 3  # rightmost modes that a verdict follows: a pair, and one that may overtake it
_ATTEMPTS = 10
_LEAST_ERROR = 1e-14  # two spaces may agree more closely than rounding, by chance
_CRUDEST = 1e-4  # the error of a state whose modes are still recognisable
# Each space is larger than the last by a quarter at least, by this power on the digits. If errors
# fall like 1/n, the error that is left is then four times the change.
_DIGITS, _SAFETY = 0.8, 4.0
_PATIENCE = (2, 1, 1)  # by dimension: leaps in size that show no further mode, before giving up
_LEAP = 0.1  # an error that asks for the longest of those
# A cluster is the eigenvalue 0 if the coefficients of its characteristic polynomial, in rates, are
# within their own noise: rounding, or a multiple of their change. They must be small anyhow.
_ROUNDING, _NOISE, _SMALL = 1e-12, 10.0, 1e-10
_LARGEST_CLUSTER = 8  # a critical Schrödinger soliton in the plane has as many zeros
_AMID = 1e-3  # a value behind a continuum has to be this accurate, or its match may be chance
_SAME_REACH = 0.03  # a mode that widens or narrows by more of itself, with the basis, is none
# In tolerances times the rate, and at most: the growth that counts as an instability.
_GROWTH, _MOST_GROWTH = 100.0, 1e-4
# An unresolved mode, as those of a continuum are, shows an instability if it grows by this share of
# the rate, or if its growth changes by less than that share of itself from one space to the next.
_PLAIN_GROWTH, _PERSISTS = 2e-2, 0.25


class Spectrum(NamedTuple):
    """The eigenvalues that have converged, their relative errors, and what to say of them."""

    values: Array
    errors: Array
    absolute_errors: Array
    is_stable: bool
    doubts: list[str]
    notes: list[str]


class Judge:
    """Says whether states are stable, each from the modes of the one before."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._modes: Modes | None = None

    def __call__(self, point: Point, anchor: Anchor, spectrum: Spectrum | None = None) -> bool:
        """By the state's `spectrum`, if that is of the rightmost eigenvalues or shows a growth."""
        solver, wanted = self._solver, self._solver.equations.settings.stability
        if spectrum and wanted and (wanted.near is None or not spectrum.is_stable):
            return spectrum.is_stable
        linearisation = Linearisation(solver.spaces.discrete(point.space), solver.symmetries, point)
        seeds = [self._modes.seeds] if self._modes else []
        if spectrum and wanted and wanted.near is not None and not linearisation.is_exhaustive:
            # No eigenvalue nearer than the last one given grows, so only those beyond are in doubt.
            radius = np.abs(spectrum.values - wanted.near).max(initial=0.0)
            seeds += (suspects := _suspects(solver, point, wanted.near, radius))
            if suspects and not len(suspects[0].shapes):
                return True
        elif not linearisation.is_exhaustive:
            seeds += _suspects(solver, point)
        self._modes = linearisation.modes(_WATCHED, None, seeds)
        if (stable := _verdict(self._modes, solver.equations.tolerance)) is None:
            return analysed(solver, point, anchor, Stability(_WATCHED, None), True).is_stable
        return stable


def _suspects(solver: Solver, point: Point, center: complex = 0, radius: float = 0) -> list[Seeds]:
    """Modes that may grow. Those of one real diffusion do not oscillate, and need no search."""
    equations = solver.equations
    if equations.real and equations.generic.diffuses:
        return []
    discrete = solver.spaces.discrete(solver.spaces.smaller(point, _SURVEY))
    return [
        Linearisation(discrete, solver.symmetries, discrete.tidied(point)).suspects(center, radius)
    ]


def _verdict(modes: Modes, tolerance: float) -> bool | None:
    """Whether the state is stable by one space, or None if a mode grows that it cannot resolve."""
    values = modes.values.copy()
    values[_zero_cluster(modes, None, tolerance)] = 0
    (sure, doubtful), least = modes.growths(values), _least_growth(tolerance)
    if sure > least or doubtful > _PLAIN_GROWTH:
        return False
    return None if doubtful > least else True


def _least_growth(tolerance: float) -> float:
    return min(_GROWTH * tolerance, _MOST_GROWTH)


def analysed(
    solver: Solver, point: Point, anchor: Anchor, wanted: Stability, only_verdict: bool = False
) -> Spectrum:
    """The eigenvalues that are wanted, or as many as have converged when the verdict is plain."""
    spaces, tolerance = solver.spaces, solver.equations.tolerance
    count, near = wanted.number or DEFAULT_COUNT, wanted.near
    coarse: Modes | None = None
    best, idle, is_last = _Compared.nothing(), 0, False
    point = _cruder(solver, point, anchor)
    ruler = point.space
    for _ in range(_ATTEMPTS):
        try:
            linearisation = Linearisation(spaces.discrete(point.space), solver.symmetries, point)
            seeds = [coarse.seeds] if coarse else []
            if near is None and not (coarse or linearisation.is_exhaustive):
                seeds += _suspects(solver, point)
            fine = linearisation.modes(count, near, seeds)
        except SolveError:
            break
        chosen = np.flatnonzero(fine.is_mode)
        if coarse:
            before, found = best.done, _compared(coarse, fine, ruler, count, near, tolerance)
            best, chosen = max(found, best, key=lambda compared: compared.done), found.modes
            if only_verdict and (not found.is_stable or _verdict(fine, tolerance)):
                return _spectrum(solver, found, wanted)
            idle = idle + 1 if before >= found.done == len(found.values) else 0
            if is_last or idle >= _PATIENCE[len(point.space) - 1] or found.is_complete(count):
                break
        chosen = chosen[:count]
        lacks = len(chosen) + fine.zeros < count or not np.array_equal(chosen, range(len(chosen)))
        guides = np.array([point.state, *(fine.shapes[k].sum(axis=0) for k in chosen.tolist())])
        space = spaces.after(point.space, guides, _LEAP if lacks else spaces.level**_DIGITS)
        if is_last := spaces.is_largest(point.space) or spaces.is_largest(space):
            space = spaces.larger(point.space)
        result = solver.iterated(point.on(space), anchor)
        if result.outcome is not Outcome.CONVERGED:  # the frames may suit only the modes
            result = solver.iterated(point.on(spaces.larger(point.space)), anchor)
        if result.outcome is not Outcome.CONVERGED:
            break
        coarse, point = fine, result.point
    return _spectrum(solver, best, wanted)


def _cruder(solver: Solver, point: Point, anchor: Anchor) -> Point:
    """The state to half of its digits, since eigenvalues often have twice as many as it has."""
    space = solver.spaces.smaller(point, min(solver.spaces.level**0.5, _CRUDEST))
    if prod(frame.size for frame in space) >= point.state[0].size:
        return point
    result = solver.iterated(point.on(space), anchor)
    return result.point if result.is_state else point


class _Compared(NamedTuple):
    """The first eigenvalues of one space, with their errors by comparison with the last."""

    values: Array
    errors: Array
    done: int  # how many of the first meet the tolerance
    skipped: bool  # whether values that are no eigenvalues come ahead of some
    spread: float  # of the cluster that is given as zeros, in rates
    is_stable: bool
    rate: float
    modes: Array  # the indices of all those that count as eigenvalues

    @classmethod
    def nothing(cls) -> "_Compared":
        return cls(np.empty(0), np.empty(0), -1, False, 0.0, False, 1.0, np.empty(0))

    def is_complete(self, count: int) -> bool:
        return self.done >= count and not self.skipped


def _compared(
    coarse: Modes, fine: Modes, ruler: Space, count: int, near: complex | None, tolerance: float
) -> _Compared:
    values, cluster = fine.values.copy(), _zero_cluster(fine, coarse, tolerance)
    chosen = np.union1d([k for k in fine.shapes if fine.is_mode[k]], cluster).astype(int)
    distances = np.abs(values[chosen, None] - coarse.values)
    own, theirs = linear_sum_assignment(distances)
    errors = np.full(len(values), inf)
    errors[chosen[own]] = _SAFETY * distances[own, theirs]
    errors[~fine.converged] = inf
    errors /= np.maximum(np.abs(values), SMALLEST_VALUE * fine.rate)
    for k, other in zip(chosen[own], theirs, strict=True):
        if errors[k] > tolerance and k not in cluster:
            moved = abs(_reach(fine, k, ruler) - _reach(coarse, other, ruler))
            is_hidden = errors[k] > _AMID and (chosen < k).sum() < k
            chosen = chosen if moved < _SAME_REACH and not is_hidden else chosen[chosen != k]
    spread = float(np.abs(values[cluster]).max(initial=0.0)) / fine.rate
    if len(cluster):
        values[cluster], errors[cluster] = (
            0,
            min(abs(values[cluster].mean()) / fine.rate, tolerance),
        )
    # A part below the accuracy of its eigenvalue is noise, whose sign would only mislead.
    noise = tolerance / 10 * np.maximum(np.abs(values), SMALLEST_VALUE * fine.rate)
    values = np.where(np.abs(values.real) > noise, values.real, 0) + 1j * np.where(
        np.abs(values.imag) > noise, values.imag, 0
    )
    # A growth that the basis has made up does not survive a change of it.
    (sure, doubtful), before = fine.growths(values), max(coarse.growths(coarse.values))
    persists = doubtful > _PLAIN_GROWTH or abs(doubtful - before) < _PERSISTS * doubtful
    stable = max(sure, doubtful * persists) <= _least_growth(tolerance)
    values, errors = (np.pad(part, (fine.zeros, 0)) for part in (values, errors))
    is_mode = np.pad(
        np.isin(np.arange(len(fine.values)), chosen), (fine.zeros, 0), constant_values=1
    )
    order = ordering(values, near, tolerance * fine.rate)
    first = order[is_mode[order]][:count]
    done = int(np.cumprod(errors[first] <= tolerance).sum())
    skipped = bool(done and not is_mode[order[:done]].all())
    stable = stable and not (values[first[:done]].real > tolerance * fine.rate).any()
    return _Compared(
        values[first],
        errors[first],
        done,
        skipped,
        spread,
        stable,
        fine.rate,
        np.intersect1d(chosen, [*fine.shapes]),
    )


def _reach(modes: Modes, number: int, ruler: Space) -> float:
    """The mean logarithm of a mode's distance from the centre of the ruler, in its scales.

    A mode of the continuum lies wherever the basis ends, however smooth its coefficients are.
    """
    if number not in modes.shapes:
        return inf
    values, weights, squares = modes.shapes[number], [], []
    for axis, (frame, own) in enumerate(zip(modes.space, ruler, strict=True), -len(ruler)):
        values = frame.synthesise(values.swapaxes(axis, -1), frame.size).swapaxes(axis, -1)
        weights.append(frame.family.nodes(frame.size)[1])
        squares.append(((frame.points(frame.size) - own.center) / own.scale) ** 2)
    density = squared(values).sum(axis=(0, 1)) * prod(np.ix_(*weights))
    return float((density * np.log1p(sum(np.ix_(*squares)))).sum() / density.sum() / 2)


def _zero_cluster(fine: Modes, coarse: Modes | None, tolerance: float) -> Array:
    """The indices of the eigenvalues that continue the Jordan blocks of the symmetries.

    Each is sensitive to a root of the error, but their characteristic polynomial is not.
    """
    order = np.argsort(np.abs(fine.values))
    for size in range(min(_LARGEST_CLUSTER, len(order)) * bool(fine.zeros), 0, -1):
        own = np.poly(fine.values[order[:size]] / fine.rate)[1:]
        allowed = np.full(size, max(tolerance * _SMALL / 1e-8, _ROUNDING))
        if coarse is not None and len(coarse.values) >= size:
            others = coarse.values[np.argsort(np.abs(coarse.values))[:size]]
            change = np.abs(own - np.poly(others / fine.rate)[1:]).max()
            allowed[:] = np.clip(_NOISE * change, _ROUNDING, _SMALL)
            allowed[0] = np.clip(_NOISE * change, _ROUNDING, tolerance)
        if (np.abs(own) <= allowed).all() and np.abs(
            fine.values[order[size - 1]]
        ) < 1e-2 * fine.rate:
            return order[:size]
    return order[:0]


def _spectrum(solver: Solver, found: _Compared, wanted: Stability) -> Spectrum:
    equations, done = solver.equations, max(found.done, 0)
    count = wanted.number or DEFAULT_COUNT
    doubts: list[str] = []
    notes: list[str] = []
    if done < len(found.values) or found.done < 0:
        next_ = f" The next is about {found.values[done]:.4g}." if len(found.values) else ""
        doubts.append(
            f"{done} of the {count} eigenvalues of the linearisation converged.{next_} Raise "
            "basis.max_size or the tolerance."
        )
    elif done < count:
        (doubts if wanted.number else notes).append(
            f"{done} of the {count} eigenvalues of the linearisation converged. The others lie in "
            "the continuous spectrum or beyond the reach of the basis."
        )
    if found.skipped:
        notes.append("values that do not converge, as those of a continuum, come ahead of some.")
    if found.spread > equations.tolerance:
        notes.append(
            "the eigenvalue 0 is defective, and is given as the mean of a cluster whose radius is "
            f"{found.spread:.0e} of the equation's terms."
        )
    if not equations.generic.evolves:
        notes.append(
            "with no time derivative, stability is that of the flow that damps short waves."
        )
    values, errors = found.values[:done] + 0.0, np.maximum(found.errors[:done], _LEAST_ERROR)
    absolute = errors * np.maximum(np.abs(values), SMALLEST_VALUE * found.rate)
    values = values if values.imag.any() else values.real
    return Spectrum(values, errors, absolute, found.is_stable, doubts, notes)

"""How large the next basis should be, and when a larger one is of no use."""

from math import log

import numpy as np

from sobspec._accuracy.stationary.errors import value_scales
from sobspec._accuracy.tails import tails_of_each
from sobspec._arrays import EPS, Array
from sobspec._galerkin.spectra import remoteness
from sobspec._tasks.stationary.candidate import RECOGNISABLE, Candidate

# Of the tolerance, on the line and in more dimensions: the tail that is aimed for. An estimate is
# several tails, and to fail one costs more than a margin does.
_TARGET = (1 / 40, 1 / 8)
_PROMISING = 1 / 4  # of the tolerance: a larger tail is estimated only once it has stopped falling
# Coefficients fall like exp(−c n^p), with p from 1/2 for exponential decay to 1 for a Gaussian's.
_EXPONENT = 0.65
# Factors on a size. A state whose tail is above the third figure does not show what it needs.
_MOST, _BLIND, _TELLING = 2.5, 1.5, 3 * RECOGNISABLE
_SETTLED = 0.1  # of the target: an axis with such a tail need not grow while another has to
# A mode of the continuum spreads with every basis: it keeps a visible tail, and that or the change
# of its rate is large. That counts in bases above this size.
_VISIBLE, _SPREAD, _LARGE = 1e-3, 0.02, (200, 48, 24)
_ON_EDGE = 1e-4  # of the equation's terms
_OTHERS = 0.01  # the weight of the mean tail beside the worst, by which it only breaks ties
_AGREEING = 0.3  # of the tolerance: eigenvalues that change by less are worth an estimate


def factors(before: Candidate, found: Candidate, count: int, tolerance: float) -> list[float]:
    """For each axis, the factor on its size that would meet the tolerance; 0 if it has."""
    target = _TARGET[len(found.space) > 1] * tolerance
    if not found.tails[:count].max(initial=0.0) > target:
        return [1.0] * len(found.space)
    shrunk = [a.size / b.size for a, b in zip(before.space, found.space, strict=True)]
    history = zip(_along(found, count), _along(before, count), shrunk, strict=True)
    # On the line, the first functions go to the last mode's nodes, and only the rest to digits.
    free = max(1 - count / found.space[0].size, _SETTLED) if len(found.space) == 1 else 1.0
    predicted = (_factor(*known, target) for known in history)
    return [factor and 1 + free * (factor - 1) for factor in predicted]


def _along(found: Candidate, count: int) -> Array:
    """The worst tail, as each axis has a share in it."""
    shares = np.ones(len(found.space))
    if len(found.space) > 1 and len(found):
        shares = tails_of_each(found.space, found.states[:count]).max(axis=1)
    return np.asarray(shares * (found.tails[:count].max(initial=0.0) / (shares.max() or 1.0)))


def _factor(tail: float, earlier: float, shrunk: float, target: float) -> float:
    """The lesser of two predictions: from this tail alone, and from its fall like exp(−c√n)."""
    if tail < _SETTLED * target:
        return 0.0
    if not tail < _TELLING:
        return _BLIND
    factor = (log(target) / log(tail)) ** (1 / _EXPONENT)
    if shrunk < 1 and target < tail < earlier <= _TELLING:
        factor = min(
            factor, (1 + (1 - shrunk**0.5) * log(tail / target) / log(earlier / tail)) ** 2
        )
    return float(min(factor, _MOST))


def is_promising(before: Candidate, found: Candidate, count: int, tolerance: float) -> bool:
    """Whether the states are likely to meet the tolerance, or as near to it as they will come."""
    if found.converged(_PROMISING * tolerance) >= count:
        return True
    return found.converged(tolerance) >= count <= before.converged(tolerance / _PROMISING)


def is_large(found: Candidate) -> bool:
    return max(frame.size for frame in found.space) > _LARGE[len(found.space) - 1]


def is_spreading(before: Candidate, found: Candidate, tolerance: float) -> bool:
    """Whether the first mode that has not converged behaves like one of the continuum."""
    if found.estimates or not len(found.values) or not is_large(found):
        return False
    k = found.converged(tolerance)
    if k >= min(len(found), len(before)):
        return True
    moved = abs(found.values[k] - before.values[k]) > _SPREAD * abs(found.values[k])
    return bool(found.tails[k] > (_VISIBLE if moved else _SPREAD))


def has_run_out(found: Candidate, tolerance: float, edges: Array, are_bounds: bool) -> bool:
    """Whether the first mode that has not converged belongs to a continuum with these edges.

    A large basis with heavy tails holds any bound state but the very weakest. So a mode that is
    still crude there is none if it sits on an edge, or if its rate is a bound and lies above one.
    """
    k = found.converged(tolerance)
    is_far = found.space[0].family.heavy_tails and is_large(found)
    if not (is_far and k < len(found.values) and found.tails[k] > _VISIBLE):
        return False
    if are_bounds:
        return bool((found.values[k].real > edges.real).any())
    return bool(k and (np.abs(found.values[k] - edges) < _ON_EDGE * found.rate).any())


def has_stalled(before: Candidate, found: Candidate, count: int, tolerance: float) -> bool:
    """Whether only modes fall short in several dimensions, for a cause that no size removes."""
    if not (len(found.space) > 1 and before.estimates and found.estimates):
        return False
    was, now = (max(e.total for e in c.estimates[:count]) for c in (before, found))
    is_exhausted = before.tails[:count].max() < _SETTLED * _TARGET[1] * tolerance
    return bool(is_exhausted and found.known(tolerance) >= count and 2 * now > was)


def only_values_can_converge(
    before: Candidate, found: Candidate, count: int, tolerance: float, room: float
) -> bool:
    """Whether the eigenvalues have settled, and their modes will not in `room` times the size.

    Their tails are taken to go on falling geometrically, which is the best that they could do.
    """
    if min(len(before.values), len(found.values)) < count or not is_large(found):
        return False
    old, new = before.values[:count], found.values[:count]
    if (np.abs(new - old) > _AGREEING * tolerance * value_scales(new, found.rate)).any():
        return False
    shrunk = min(a.size / b.size for a, b in zip(before.space, found.space, strict=True))
    was, now = before.tails[:count].max(), found.tails[:count].max()
    return bool(shrunk < 1 and now * min(now / was, 1.0) ** ((room - 1) / (1 - shrunk)) > tolerance)


def is_better(found: Candidate, other: Candidate, count: int, near: complex | None) -> bool:
    """Whether one basis has a clean mode that another lacks, or else has the smaller tails."""
    if _reveals(found, other, count, near) != _reveals(other, found, count, near):
        return _reveals(found, other, count, near)
    return _crudeness(found, count) < _crudeness(other, count)


def _reveals(found: Candidate, other: Candidate, count: int, near: complex | None) -> bool:
    """Whether a clean mode comes well ahead of the last of the other's, which are all clean."""
    if len(other.values) < count or other.tails[:count].max() > RECOGNISABLE:
        return False
    last = remoteness(other.values, near)[count - 1] - _SPREAD * other.rate
    return (
        int(((remoteness(found.values, near) < last) & (found.tails <= RECOGNISABLE)).sum())
        >= count
    )


def _crudeness(found: Candidate, count: int) -> float:
    """The logarithm of the worst tail, and a little of the others'. A missing state has tail 1."""
    logs = np.log(
        np.clip(np.pad(found.tails, (0, count), constant_values=1)[:count], EPS, _TELLING)
    )
    return float(logs.max() + _OTHERS * logs.mean())

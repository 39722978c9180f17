"""The error of a stationary state: Newton's next correction, taken in a larger space.

To first order the errors of u and p solve the bordered system with the residual in the true
equation. So they carry its condition, which is large near a bifurcation or under a weak trap.
Rounding is met by solving it for random residuals too (Kenney and Laub, SIAM J. Sci. Comput. 15).
"""

from math import inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.stationary.beyond import Beyond
from sobspec._accuracy.tails import heights
from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Space
from sobspec._expressions.structure import general_parts
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.solvers import SolveError
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.jacobian import Anchor, Jacobian, Step, is_direct
from sobspec._tasks.nonlinear.spaces import FURTHER, Spaces
from sobspec._tasks.nonlinear.symmetries import Symmetries

_PROBES = 4  # random residuals where the Jacobian is factorised; each further GMRES solve is dear
_ROUNDINGS = 3.0  # the multiple of their root mean square that counts
_NOISY_DRIFT = 100.0  # times that of the probes, which may happen to be small
_ACCURACY = 1e-3  # of the solves: a nearly singular direction has little share in the residual
SMALLEST_VALUE = 1e-2  # a number that is nearly 0 is judged against this share of its unit


class Estimate(NamedTuple):
    """Relative errors, each the larger of the state's in the max norm and those of p."""

    truncation: float = 0.0
    rounding: float = 0.0
    drift: float = 0.0  # the residual that moves the state along a symmetry, relative to the terms
    beyond: float = 0.0  # the part of the truncation that is due to fine coefficients
    scales: Array | None = None  # what the errors of p are relative to, if anything is known

    @property
    def total(self) -> float:
        return self.truncation + self.rounding + self.drift


def estimated(spaces: Spaces, symmetries: Symmetries, point: Point, anchor: Anchor) -> Estimate:
    discrete = spaces.discrete(spaces.larger(point.space))
    wide = discrete.tidied(point)
    residual, terms = discrete.residual(wide), discrete.term_sizes(wide)
    if not (residual.any() or wide.state.any()):
        return Estimate()
    anchor = anchor._replace(reference=None)
    try:
        jacobian = Jacobian(discrete, symmetries, wide, residual, anchor)
        correction = jacobian.step(residual, jacobian.defects(wide), _ACCURACY)
        if not jacobian.is_exact:
            return Estimate(inf)
        probes = _probes(spaces.discrete(point.space), symmetries, point, anchor, terms)
    except SolveError:
        return Estimate(inf)
    scales = np.maximum(np.abs(wide.values), SMALLEST_VALUE * jacobian.units)

    def size(step: Step, space: Space, state: Array) -> float:
        peak, change = heights(space, state, step.state)
        largest = np.max(np.abs(step.values) / scales, initial=change / (peak or change or 1.0))
        return float(np.nan_to_num(largest, nan=inf, posinf=inf))

    # The larger space has an error of its own. This allows for errors that fall only like 1/n.
    safety = 1 + 1 / FURTHER[len(point.space) - 1]
    beyond = _beyond(discrete, wide)
    missed = spaces.sources.missed(point.space) if spaces.sources else 0.0
    return Estimate(
        safety * size(correction, *wide[:2]) + beyond + missed,
        _ROUNDINGS
        * length(np.array([size(probe, *point[:2]) for probe in probes]))
        / len(probes) ** 0.5,
        _drift(correction, probes, terms),
        beyond,
        scales,
    )


def _drift(correction: Step, probes: list[Step], terms: Array) -> float:
    """The largest in any equation, relative to its terms, beyond what rounding puts there.

    All the terms of an equation may vanish, as those of u_t = v do.
    """
    own, *others = ([length(row) for row in step.drift] for step in (correction, *probes))
    excess = np.maximum(own - _NOISY_DRIFT * np.max(others, axis=0), 0.0)
    return float((excess / np.where(terms, terms, inf)).max())


def _probes(
    discrete: Discrete, symmetries: Symmetries, point: Point, anchor: Anchor, terms: Array
) -> list[Step]:
    """The responses to random residuals, each entry as large as the rounding of the terms."""
    jacobian = Jacobian(discrete, symmetries, point, discrete.residual(point), anchor)
    random = noise((_PROBES if is_direct(discrete) else 1, discrete.packing.size))
    roundings = EPS * discrete.by_unknown(terms) * discrete.packing.unpack(random)
    steps = [jacobian.step(r, 0 * jacobian.defects(point), _ACCURACY) for r in roundings]
    if not jacobian.is_exact:
        raise SolveError("GMRES did not converge")
    return steps


def _beyond(discrete: Discrete, point: Point) -> float:
    """The relative error from products with known functions that even the larger space lacks.

    A fine lattice puts its product with the state there, without crossing the last functions. Such
    waves are shorter than any in the space, so the highest derivatives of those bound the response.
    """
    system = discrete.at(point.values)
    if not (system.model.known_functions and point.state.any()):
        return 0.0
    linear = float(np.nan_to_num(Beyond(system)(np.zeros(1), point.state[None], 0.0)[0][0]))
    if not any(map(general_parts, system.model.rest)):
        return linear
    last = np.ix_(*(1.0 * (f.family.degrees(f.size) >= f.size - 2) for f in point.space))
    shortest = np.ones_like(point.state) * prod(last)
    pointwise, peak = system.pointwise(system.model.rest), heights(point.space, point.state)[0]
    grid, rows = pointwise.grid, pointwise.values(point.state, 0.0)
    return linear + max(
        float(np.abs(values - grid.synthesise(grid.analyse(values))).max())
        * length(shortest[0])
        / (length(stiffness) * peak or inf)
        for values, stiffness in zip(rows, discrete.principal(shortest), strict=True)
    )

"""From the user's guess to the stationary state that it stands for.

Newton's method from a crude guess may fall to zero, or land on an excited state. Then it is tried
again from the guess improved, and the state that is most like the guess is taken.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._errors import InputError
from sobspec._galerkin.transfer import fitted
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.ground.landscape import OffManifold, symmetrising_weights
from sobspec._tasks.nonlinear.ground.minimising import Fate, lowest
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.newton import Outcome
from sobspec._tasks.nonlinear.refinement import Result, Solver
from sobspec._tasks.nonlinear.spaces import Spaces

# The first space holds the guess to this level, if so many functions do, by dimension.
_LEVEL, _FIRST_SIZES = 1e-4, (256, 64, 32)
_FACTORS = (2.5, 0.4)  # on the guess, which is often right in all but its height
# Factors on its height and its width. Where a nonlinearity saturates, a state has a flat top that
# no height makes up for.
_STRETCHED = ((1.0, 2.0), (0.75, 2.0), (1.0, 4.0))
_AT_ONE_MASS = ((1.0, 1 / 4), (1.0, 4.0), (1.0, 1 / 16))  # which then sets the height
# A state is like the guess if this share of its weight has the guess's sign or phase, and the
# cosine between them passes that.
_AGREEMENT, _COSINE = 0.95, 0.5


def first_point(spaces: Spaces) -> Point:
    """The guess in a small space, with the masses that are asked for. No guess stands for 0."""
    equations = spaces.equations
    guess, count = equations.guess, len(equations.generic.unknowns)
    planner = spaces.planner.limited_to(_FIRST_SIZES[len(spaces.planner.pins) - 1])
    if guess and guess.profiles:
        space = guess.fit(planner, _LEVEL).space
    else:
        space = (
            spaces.sources.fit(planner, _LEVEL).space if spaces.sources else planner.default_space()
        )
    state = projected(spaces, space) if guess else np.zeros((count, *(f.size for f in space)))
    return spaces.discrete(space).tidied(Point(space, state, equations.start))


def projected(spaces: Spaces, space: Space) -> Array:
    """The guess in any space. Its rough places are sought out on the line only."""
    assert spaces.equations.guess
    series = spaces.equations.guess.project(space, spaces.level if len(space) == 1 else 1.0)
    return fitted(space, series.coefficients)


def found(solver: Solver, guess: Point, anchor: Anchor) -> Result:
    """The state to the tolerance, or else the failure of Newton's method from the guess itself."""
    discrete = solver.spaces.discrete(guess.space)
    guess = _with_masses(discrete, guess)
    first = solver.shaped(_with_parameters(discrete, guess), anchor)
    candidates = [(first, *_likeness(solver, first))]
    others = _improved(solver, guess) if guess.state.any() else iter(())
    while not (candidates[-1][1] > _AGREEMENT and candidates[-1][2] > _COSINE):
        if (start := next(others, None)) is None:
            break
        result = solver.shaped(_with_parameters(solver.spaces.discrete(start.space), start), anchor)
        candidates.append((result, *_likeness(solver, result)))
    best = max(candidates, key=lambda c: (c[0].is_state, round(max(c[1], 0) ** 2 * c[2], 2)))[0]
    return solver.refined(best, anchor) if best.outcome is Outcome.CONVERGED else best


def _with_masses(discrete: Discrete, guess: Point) -> Point:
    equations = discrete.equations
    if not len(equations.masses):
        return guess
    ratios = equations.masses / discrete.masses(guess.state)[0]
    ratios = np.where(np.isfinite(ratios) & (ratios != 0), ratios, 1.0)
    factors = (ratios**0.5 if equations.squares else ratios) - 1
    return guess._replace(state=guess.state * (1 + discrete.by_unknown(factors @ equations.groups)))


def _with_parameters(discrete: Discrete, point: Point) -> Point:
    """With the free parameters that fit the state best, by least squares."""
    count, residual = len(discrete.equations.settings.free), discrete.residual(point)
    if not count or not np.isfinite(residual).all():
        return point
    slopes, units = discrete.slopes(point, residual)
    columns = discrete.packing.pack(slopes[:count]) * units[:count, None]
    values = point.values.copy()
    with suppress(InputError, np.linalg.LinAlgError):
        values[:count] -= (
            np.linalg.lstsq(columns.T, discrete.packing.pack(residual))[0] * units[:count]
        )
        if length(discrete.residual(point._replace(values=values))) < length(residual):
            return point._replace(values=values)
    return point


def _improved(solver: Solver, guess: Point) -> Iterator[Point]:
    """The guess after a descent of the energy, if there is one, and at other heights and widths."""
    spaces, equations = solver.spaces, solver.equations
    model = equations.posed(guess.values)[1]
    if (
        model.has_rest
        and not equations.is_driven
        and equations.columns == sorted(equations.columns)
    ):
        weights = symmetrising_weights(spaces.discrete(guess.space), guess)
        with suppress(OffManifold):
            if weights is not None:
                lows = lowest(spaces, guess.space, [guess.state], guess.values, weights)
                for low in islice(lows, 1):
                    if low.fate is Fate.RESTS:
                        yield low.point._replace(values=guess.values)
    has_masses = bool(len(equations.masses))
    if not has_masses:
        yield from (guess._replace(state=factor * guess.state) for factor in _FACTORS)
    axes = range(len(guess.space))
    if not equations.is_driven and all(_can_widen(spaces, guess, axis) for axis in axes):
        for height, width in _AT_ONE_MASS if has_masses else _STRETCHED:
            space = tuple(f._replace(scale=width * f.scale) for f in guess.space)
            start = Point(space, height * width ** (len(space) / 2) * guess.state, guess.values)
            yield _with_masses(spaces.discrete(space), start)


def _can_widen(spaces: Spaces, guess: Point, axis: int) -> bool:
    is_fixed = spaces.planner.pins[axis].scale or guess.space[axis].family.broken
    return spaces.planner.can_stretch(axis) and not is_fixed


def _likeness(solver: Solver, result: Result) -> tuple[float, float]:
    """The share of a state's weight that has the sign or phase of the guess, and their cosine.

    Where a source drives the state, the guess is no more than a place to start.
    """
    equations = solver.equations
    if not result.is_state:
        return 0.0, 0.0
    if equations.is_driven or not (equations.guess and equations.guess.profiles):
        return 1.0, 1.0
    discrete = solver.spaces.discrete(result.point.space)
    guess, state = equations.guess.survey(*discrete.points), discrete.sampled(result.point.state)
    weights = np.prod(
        np.meshgrid(*(f.family.nodes(f.size)[1] for f in discrete.space), indexing="ij"), 0
    )
    guess, state = guess / (np.abs(guess).max() or 1.0), state / (np.abs(state).max() or 1.0)
    density = weights * np.abs(state) ** 2
    agreement = (density * (np.sign(guess).conj() * np.sign(state)).real).sum()
    overlap = np.vdot(guess, weights * state).real
    return (
        float(agreement / ((density * (guess != 0)).sum() or 1.0)),
        float(overlap / ((np.vdot(guess, weights * guess).real * density.sum()) ** 0.5 or 1.0)),
    )

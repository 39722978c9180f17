"""States to descend from, which between them lie in the basins that ground states are known for.

None has a symmetry that it need not have: a descent would keep it, and end on a saddle.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from sobspec._adaptation.planner import SMALLEST
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, length
from sobspec._bases.frame import Space
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.ground.widths import Bump
from sobspec._tasks.nonlinear.spaces import Spaces

_LEVEL = 1e-3  # to which the first space holds the Gaussians
_OFFSETS = np.linspace(-7, 7, 57)  # in widths: points that show a Gaussian
_TILTS = (0.11, 0.07, 0.05)  # by axis, the slope in widths that breaks a reflection or a rotation
_APART, _INSIDE = 0.7, 0.6  # in widths: how far components are moved apart, or one is narrowed
_MINOR = 0.1  # the amplitude of the components that do not lead
_REAL = 1e-10  # a relative imaginary part that is rounding
_WINDINGS = (1, 2)  # of the vortices that are tried beside lattices
_LATTICES, _DEGREE = 2, 6  # random polynomials in x + iy, whose zeros are vortices


def first_space(spaces: Spaces, bumps: Sequence[Bump]) -> Space:
    """A space that holds the bumps and the user's guess."""
    planner, guess, frames = spaces.planner, spaces.equations.guess, []
    least = SMALLEST[len(planner.pins) - 1]
    for axis in range(len(planner.pins)):
        profiles = [_profile(bump.center[axis], bump.widths[axis]) for bump in bumps]
        profiles += guess.profiles[axis : axis + 1] if guess else []
        frame = planner.fit(axis, Profile.joined(profiles), _LEVEL, least).frame
        frames.append(frame._replace(size=planner.roomy(axis, frame.size, least)))
    return tuple(frames)


def _profile(center: float, width: float) -> Profile:
    def gaussian(x: Array) -> Array:
        return Bump((center,), (width,))([x[None]])

    x = center + width * _OFFSETS
    return Profile(gaussian, x, gaussian(x))


def starts(discrete: Discrete, bumps: Sequence[Bump], invariant: Sequence[bool]) -> list[Array]:
    """The states. Along the `invariant` axes a tilt would only move them."""
    (best, *wells), points = bumps, discrete.points
    tilts = zip(_TILTS, best.offsets(points), invariant, strict=False)
    tilt = np.exp(sum(slope * np.tanh(y) for slope, y, still in tilts if not still))
    shapes = [best(points), *(well(points) for well in wells)]
    if wells:
        shapes.insert(1, np.sum(shapes[1:], axis=0))
    count = len(discrete.equations.generic.unknowns)
    samples = [np.stack([shape] * count) for shape in shapes]
    samples += _separated(discrete, best) if count > 1 else []
    if not keeps_real(discrete, discrete.interpolated(samples[0] * tilt)):
        samples += [samples[0] * twist for twist in _twists(best.offsets(points), count)]
    states = [discrete.interpolated(sample * tilt) for sample in samples]
    if (guess := discrete.equations.guess) and all(map(np.any, guess.survey.values)):
        states.append(discrete.interpolated(guess.survey(*points) * tilt))
    return [discrete.packing.unpack(discrete.packing.pack(state)) for state in states]


def keeps_real(discrete: Discrete, state: Array) -> bool:
    """Whether a state and G of it are real, as they are not under rotation or a magnetic field."""
    equations = discrete.equations
    if equations.real:
        return True
    image = discrete.residual(Point(discrete.space, state, 0 * equations.masses))
    image = image / discrete.by_unknown(equations.phases)
    return all(length(discrete.system.imaginary(s)) <= _REAL * length(s) for s in (state, image))


def _separated(discrete: Discrete, bump: Bump) -> Iterator[Array]:
    """Components side by side, one within the others, or one leading them."""
    points, count = discrete.points, len(discrete.equations.generic.unknowns)
    for axis in np.eye(len(points)):
        moves = np.outer(np.linspace(-_APART, _APART, count), axis * bump.widths)
        yield np.stack([bump._replace(center=tuple(bump.center + move))(points) for move in moves])
    for one in np.eye(count, dtype=bool):
        yield np.stack([bump.scaled(_INSIDE if own else 1.0)(points) for own in one])
        if len(discrete.equations.masses) == 1:
            yield np.multiply.outer(np.where(one, 1.0, -_MINOR), bump(points))


def _twists(offsets: Sequence[Array], count: int) -> Iterator[Array]:
    """Factors that give a bump plane waves on the line, and vortices of either sense in a plane."""
    random = np.random.default_rng(0)
    if len(offsets) == 1:
        yield from (np.exp(1j * sense * offsets[0]) for sense in (1, -1))
    for a, b in combinations(offsets, 2):
        for z in (a + 1j * b, a - 1j * b):
            yield from (z**winding for winding in _WINDINGS)
            for _ in range(_LATTICES):
                terms = random.standard_normal((_DEGREE + 1, count, 2)) @ [1, 1j]
                terms /= np.sqrt(np.cumprod(np.arange(_DEGREE + 1).clip(1)))[:, None]
                polynomial = np.polynomial.polynomial.polyval(2 * z, terms)
                yield polynomial / (1 + np.abs(2 * z) ** 2 / _DEGREE) ** (_DEGREE / 2 + 1)

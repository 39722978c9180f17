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
from sobspec._equations.multipliers.dispersion import wave_vectors
from sobspec._equations.symbol import eigenvalues, frozen
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Equations, Point
from sobspec._tasks.nonlinear.ground.widths import Bump
from sobspec._tasks.nonlinear.spaces import Spaces

_LEVEL = 1e-3  # to which the first space holds the Gaussians
_OFFSETS = np.linspace(-7, 7, 57)  # in widths: points that show a Gaussian
_TILTS = (0.11, 0.07, 0.05)  # by axis, the slope in widths that breaks a reflection or a rotation
_APART, _INSIDE = 0.7, 0.6  # in widths: how far components are moved apart, or one is narrowed
_MINOR = 0.1  # the amplitude of the components that do not lead
_REAL = 1e-10  # a relative imaginary part that is rounding
_WAVE_NUMBERS = np.geomspace(1e-2, 1e3, 1200)  # per width, in steps of 1%
_BEYOND = 4.0  # radians in a width: a bump has next to nothing of faster waves
_WINDINGS = (1, 2)  # of the vortices that are tried beside lattices
_TURNS = 1e-3  # the least share of the energy that a rotation must have, to hold any vortex
_LATTICES, _DEGREE = 3, 6  # random polynomials in x + iy, whose zeros are vortices


def first_space(spaces: Spaces, bumps: Sequence[Bump]) -> Space:
    """A space that holds the bumps and the user's guess."""
    planner, guess, frames = spaces.planner, spaces.equations.guess, []
    least = SMALLEST[len(planner.pins) - 1]
    for axis in range(len(planner.pins)):
        profiles = [_profile(bump, axis) for bump in bumps]
        profiles += [_profile(bumps[0], axis, k[axis]) for k in valleys(spaces.equations, bumps[0])]
        profiles += guess.profiles[axis : axis + 1] if guess else []
        frame = planner.fit(axis, Profile.joined(profiles), _LEVEL, least).frame
        frames.append(frame._replace(size=planner.roomy(axis, frame.size, least)))
    return tuple(frames)


def _profile(bump: Bump, axis: int, wave: float = 0.0) -> Profile:
    def factor(x: Array) -> Array:
        return np.asarray(bump.along(axis, x) * np.array([np.cos(wave * x), np.sin(wave * x)]))

    width = bump.widths[axis]
    offsets = np.linspace(_OFFSETS[0], _OFFSETS[-1], len(_OFFSETS) * int(1 + abs(wave) * width / 3))
    x = bump.domain.samples(axis, bump.center[axis] + width * offsets)
    return Profile(factor, x, factor(x))


def valleys(equations: Equations, bump: Bump) -> list[Array]:
    """The wave vector of least linear energy beyond the bump's own, if it rivals those.

    A multiplier may have such a valley behind a ridge, which no descent would cross.
    """
    model = equations.generic
    if not model.is_nonlocal or any(span.dimension for span in model.domain.spans):
        return []
    xi = wave_vectors(model.multipliers, bump.widths)
    energies, radians = _energies(equations, bump, xi), np.linalg.norm(xi * bump.widths, axis=1)
    beyond = np.where(radians > _BEYOND, energies, np.inf)
    own = energies[radians <= 1]
    return [xi[beyond.argmin()]] if beyond.min() < own.max() - _REAL * np.abs(own).max() else []


def _energies(equations: Equations, bump: Bump, xi: Array) -> Array:
    """For each wave vector, the least energy of the linear terms at the middle of the bump."""
    model = equations.generic
    place = dict(zip(model.coordinates, bump.center, strict=True))
    matrices = -frozen(model, model.linear, place, xi) / equations.phases[:, None]
    return np.asarray(eigenvalues(matrices).real.min(axis=1))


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
    if not keeps_real(discrete, discrete.state_of(samples[0] * tilt)):
        for a, b in combinations(best.offsets(points), 2):
            sense = _sense(discrete, samples[0], a + 1j * b)
            twists = _vortices(a + 1j * sense * b, count) if sense else [a + 1j * b]
            samples += [samples[0] * twist for twist in twists]
        samples += [samples[0] * wave for wave in _waves(discrete, best)]
    for k in valleys(discrete.equations, best):
        phase = sum(own * (x - c) for own, x, c in zip(k, points, best.center, strict=True))
        waves = [np.cos(phase)] + [np.exp(1j * phase)] * (not discrete.equations.real)
        samples += [samples[0] * wave for wave in waves]
    states = [discrete.state_of(sample * tilt) for sample in samples]
    if (guess := discrete.equations.guess) and all(map(np.any, guess.survey.values)):
        states.append(discrete.state_of(guess.survey(*points) * tilt))
    return states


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


def _waves(discrete: Discrete, bump: Bump) -> Iterator[Array]:
    """Plane waves whose linear energy at the bump is least, on each side of 0 along each axis.

    Around a period they are the two nearest that fit it.
    """
    spans = discrete.equations.generic.domain.spans
    for axis, (x, span) in enumerate(zip(discrete.points, spans, strict=True)):
        for numbers in np.outer([-1, 1], _WAVE_NUMBERS) / bump.widths[axis]:
            xi = np.outer(numbers, np.eye(len(spans))[axis])
            if not (least := int(_energies(discrete.equations, bump, xi).argmin())):
                continue
            unit = 2 * np.pi / (span.high - span.low)
            fitting = (
                unit * (numbers[least] // unit + np.arange(2))
                if span.periodic
                else [numbers[least]]
            )
            yield from (np.exp(1j * number * x) for number in fitting)


def _sense(discrete: Discrete, bump: Array, z: Array) -> int:
    """1 or −1, if a vortex has less energy than its mirror image or more; and 0 if neither."""
    equations = discrete.equations
    states = discrete.state_of(np.stack([bump * z, bump * z.conj()]))
    images = discrete.at(0 * equations.masses).linear(states, 0.0) / discrete.by_unknown(
        equations.phases
    )
    own, mirrored = (-np.vdot(*pair).real for pair in zip(states, images, strict=True))
    return int(np.sign(mirrored - own)) if abs(mirrored - own) > _TURNS * abs(own + mirrored) else 0


def _vortices(z: Array, count: int) -> Iterator[Array]:
    """Factors that give a bump one vortex, a double one, or many at random places."""
    random = np.random.default_rng(0)
    yield from (z**winding for winding in _WINDINGS)
    for _ in range(_LATTICES):
        terms = random.standard_normal((_DEGREE + 1, count, 2)) @ [1, 1j]
        terms /= np.sqrt(np.cumprod(np.arange(_DEGREE + 1).clip(1)))[:, None]
        polynomial = np.polynomial.polynomial.polyval(2 * z, terms)
        yield polynomial / (1 + np.abs(2 * z) ** 2 / _DEGREE) ** (_DEGREE / 2 + 1)

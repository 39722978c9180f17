"""Where to put a Hermite or a Laguerre frame for a profile: its scale, centre and carrier wave."""

import numpy as np

from sobspec._accuracy.tails import ladder
from sobspec._adaptation.profile import Profile, amplitude
from sobspec._arrays import Array, squared
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.settings import Axis

_SCALES = 2.0 ** np.arange(-1.5, 1.6, 0.5)


def _phase(profile: Profile) -> tuple[float, float, float]:
    """A point, and the local wave number there with its slope, fitted by least squares."""
    inside = profile.amplitude > 0.02
    x, values = profile.x[inside], profile.values[:, inside]
    weights = (np.gradient(profile.x) * profile.amplitude**2)[inside]
    weights /= weights.sum()
    middle = float(weights @ x)
    variance = float(weights @ (x - middle) ** 2)
    if not variance:
        return middle, 0.0, 0.0
    shift = (x + 1e-7 * variance**0.5 + 1e-14 * np.abs(x)) - x
    local = np.angle((profile(x + shift) * values.conj()).sum(axis=0)) / shift
    return middle, float(weights @ local), float(weights @ (local * (x - middle))) / variance


def _span(mass: Array, level: float) -> tuple[int, int]:
    """The first and last index with more than `level` of the sum outside them."""
    first = int(np.searchsorted(np.cumsum(mass), level))
    last = len(mass) - 1 - int(np.searchsorted(np.cumsum(mass[::-1]), level))
    return max(min(first, last) - 1, 0), min(max(first, last) + 1, len(mass) - 1)


def _box(
    profile: Profile, wave: Frame, level: float, most: int
) -> tuple[float, float, float, float] | None:
    """The extents in x and ξ of the profile less the wave, unless far beyond `most` functions."""
    low, high = profile.extent(level / 30)
    steepest = float((np.abs(np.diff(profile.amplitude)) / profile.slopes[1]).max())
    count = max(64.0, (high - low) * steepest if level < 1e-3 else 0)
    if profile.frame and profile.frame.family is HERMITE:
        count = max(
            count,
            1.2 * (high - low) * (2 * profile.frame.size) ** 0.5 / profile.frame.scale / np.pi,
        )
    if not count <= 8 * most:
        return None
    count = ladder(count)
    while count <= 16 * most:
        step = (high - low) / count
        x = low + step * np.arange(count)
        # Sampled data are sampled twice, since a fast wave can pass for a slow one on one grid.
        grids = [x] if profile.frame else [x, x + 0.382 * step]
        values = [profile(points) / wave.envelope(points - wave.center) for points in grids]
        spectra = np.fft.fftshift(np.fft.fft(values, norm="forward"), -1)
        xi = 2 * np.pi / (high - low) * (np.arange(count) - count // 2)
        first, last = _span(amplitude(spectra[0]), level / 2)
        moved = spectra[-1] * np.exp(-1j * xi * (grids[-1][0] - low))
        honest = amplitude(moved - spectra[0]).sum() <= 100 * level + 1e-11
        if honest and 0.04 * count < first and last < 0.96 * count:
            above = np.flatnonzero(amplitude(values[0]) > level)
            if len(above):
                return x[above[0]] - step, x[above[-1]] + step, xi[first], xi[last]
        count *= 2
    return None


def _area(box: tuple[float, float, float, float]) -> float:
    return (box[1] - box[0]) * (box[3] - box[2])


def hermite(profile: Profile, pins: Axis, level: float, most: int, waves: bool) -> Frame | None:
    """The frame whose disc in phase space fits the profile, with a bound on the size it needs."""
    wave = Frame(HERMITE, 0, 1.0, 0.0, pins.carrier or 0.0)
    if waves:
        wave = Frame(HERMITE, 0, 1.0, *_phase(profile))
    box = _box(profile, wave, level, most)
    if waves and (box is None or _area(box) > 400):  # a plain frame keeps large matrices real
        plain = hermite(profile, pins, level, most, False)
        if box is None or (plain and plain.size < 0.35 * _area(box)):
            return plain
    if box is None:
        return None
    low, high, slowest, fastest = map(float, box)
    center = (low + high) / 2 if pins.center is None else pins.center
    middle = (slowest + fastest) / 2 if waves else 0.0
    reach, band = max(high - center, center - low), max(fastest - middle, middle - slowest)
    scale = pins.scale or (reach / band) ** 0.5
    carrier, chirp = wave.carrier + middle + wave.chirp * (center - wave.center), wave.chirp
    if waves and abs(chirp) * reach + abs(carrier) < 0.05 * band:
        carrier = chirp = 0.0
    size = ((reach / scale) ** 2 + (band * scale) ** 2) / 2
    return Frame(HERMITE, int(min(size, 1e9)), scale, center, carrier, chirp)


def core(profile: Profile) -> tuple[float, float]:
    """The centre of the profile's structure, and its width."""
    middle, gaps, slope = profile.slopes
    mass = float(np.gradient(profile.x) @ profile.amplitude**2)
    weights = slope * gaps * np.minimum(slope, 1e3 / mass)  # a jump counts, but not infinitely
    total = float(weights.sum())
    if not total:
        return float(profile.x[profile.amplitude.argmax()]), 1.0
    center = float(weights @ middle) / total
    spread = (float(weights @ (middle - center) ** 2) / total) ** 0.5
    return center, max(2 * spread, (mass / total) ** 0.5)


def envelope(frame: Frame, coefficients: Array) -> Array:
    """For each size, about the max norm of what truncating to it leaves out.

    `coefficients` has the shape (functions, ..., frame.size), and the result (..., frame.size).
    """
    order = np.argsort(frame.family.degrees(frame.size))[::-1]
    size = np.sqrt(squared(coefficients).sum(axis=0))[..., order]
    return np.asarray(np.maximum.accumulate(size, axis=-1)[..., ::-1] * 1.5 / frame.scale**0.5)


def laguerre(
    profile: Profile, pins: Axis, level: float, most: int, least: int, waves: bool
) -> Frame:
    """The frame whose scale, among those tried, makes the coefficients fall off soonest."""
    center, width = core(profile)
    center = center if pins.center is None else pins.center
    carrier = _phase(profile)[1] if waves else pins.carrier or 0.0
    wave = Frame(
        LAGUERRE, 0, 1.0, center, carrier if abs(carrier) * width > 0.3 else pins.carrier or 0.0
    )
    old = profile.frame if profile.frame and profile.frame.family is LAGUERRE else None
    scale, size = (old.scale, min(old.size, most)) if old else (4 * width, min(96, most))
    if pins.scale:
        return wave._replace(size=size, scale=pins.scale)
    for _ in range(12):
        q = ladder(1.4 * size)
        z = np.outer(scale * _SCALES, LAGUERRE.nodes(q)[0])
        samples = profile(center + z.ravel()).reshape(-1, *z.shape) / wave.envelope(z)
        left_out = envelope(wave._replace(size=q), LAGUERRE.analyse(samples, q, q))
        needs = (left_out > level).sum(axis=1)
        if resolved := needs.min() <= size:  # of equals the widest, as solutions tend to spread
            best = int(np.flatnonzero(needs <= max(needs.min(), least))[-1])
        else:
            best = int(left_out[:, size - 1].argmin())
        scale *= float(_SCALES[best])
        if 0 < best < len(_SCALES) - 1 or (resolved and needs[best] <= least):
            if resolved or size >= most:
                break
            size = min(2 * size, most)
    return wave._replace(size=int(needs[best]), scale=scale)

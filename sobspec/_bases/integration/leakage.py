"""How much of a function lies outside a band of wave numbers."""

import numpy as np

from sobspec._arrays import Array, Function, squared

_SAMPLES = 2**16


def leakage(f: Function, band: tuple[float, float], spread: float, marks: Array) -> float:
    """‖f − Pf‖/‖f‖ to about two digits, where P keeps the band and `spread` is typical of it."""
    from scipy.special import erfc

    longest = _SAMPLES / 8 / max(spread, *(abs(end) for end in band if np.isfinite(end)))
    side = longest * np.geomspace(1e-9, 1, 2000)
    probes = np.concatenate([-side, side, marks[np.abs(marks) < longest] + 1e-9])
    heights = np.abs(np.nan_to_num(f(probes))).reshape(-1, len(probes)).max(axis=0)
    extent = np.abs(probes[heights >= 1e-15 * heights.max()]).max()
    reach = min(128 * extent, longest)
    y = (np.arange(_SAMPLES) - (_SAMPLES - 1) / 2) * (2 * reach / _SAMPLES)
    samples, margin = np.nan_to_num(f(y)) / max(heights.max(), 1e-300), 0.0
    if extent > 0.9 * reach:
        # A taper blurs the spectrum, and what it moves over the edge must not count.
        samples = samples * erfc((np.abs(y) / reach - 0.5) * 16 / 2**0.5)
        margin = 128 / reach
    energy = squared(np.fft.fft(samples)).reshape(-1, _SAMPLES).sum(axis=0)
    bins = np.fft.fftfreq(_SAMPLES) * _SAMPLES
    lower, upper = (band[0] - margin) * reach / np.pi, (band[1] + margin) * reach / np.pi
    share = np.clip(lower - bins + 0.5, 0, 1) + np.clip(bins - upper + 0.5, 0, 1)
    return float(energy @ share / max(energy.sum(), 1e-300)) ** 0.5  # type: ignore[no-any-return]

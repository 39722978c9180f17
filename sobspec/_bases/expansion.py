"""The coefficients of the user's function in a parent family, and the doubts about them."""

from typing import Any

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._bases.family import Family
from sobspec._bases.frame import resized
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._errors import InputError
from sobspec._expressions import Scope, evaluate

_ADAPTIVE = 4096  # the largest size at which panels are worth their cost
_SPARE = 8  # coefficients past those needed, which show whether the series has converged
_PLAINLY = 1e-3  # the relative misfit above which a function counts as unresolved


def sampler(f: Any, scale: float, center: float) -> Function:
    """y ↦ f(center + scale·y), for an expression in x or a callable, with no value missing."""
    node = Scope(("x",), (), {}).bind(f, "f", ("x",))

    def at(x: Array) -> Array:
        return np.broadcast_to(evaluate(node, {"x": x}), x.shape)

    def sample(y: Array) -> Array:
        x = y if (scale, center) == (1, 0) else center + scale * y
        values = at(x)
        if not np.isfinite(values.sum()):
            # As sin(x)/x has at 0, or as a quotient of overflows has far away.
            bad, values = ~np.isfinite(values), values.copy()
            x, step = x[bad], 1e-9 * scale
            mended = (at(x - step) + at(x + step)) / 2
            mended[np.isnan(mended) & (np.abs(y[bad]) > 100)] = 0
            if not np.isfinite(mended).all():
                place = min(x[~np.isfinite(mended)], key=abs)
                remedy = "It must be finite on the whole line, and square-integrable."
                raise InputError(f"the function is not finite at x = {place:.6g}.", remedy, "f")
            values[bad] = mended
        return values

    return sample


def _probes() -> Array:
    return np.sinh(np.linspace(-10, 10.003, 2000))


def expand(family: Family, f: Function, size: int, reach: int) -> tuple[Array, list[str]]:
    """Coefficients for `reach` more than `size` functions, and why those may not suffice for f."""
    n, marks = family.padded(size, reach + _SPARE), np.zeros(0)
    if size > _ADAPTIVE:
        found = _by_nodes(family, f, n)
        inside = family.window(size, n)
        rest = np.hypot(length(found[: inside.start]), length(found[inside.stop :]))
        misfit = rest * size**0.5 / max(length(found), 1e-300)
        return found, _unresolved(min(misfit, 1.0))
    y = _probes()
    samples = f(y)
    top = np.abs(samples).max()
    far = np.abs(f(np.outer([1e8, 1e12], np.linspace(-1, 1.01, 20)).ravel())).reshape(2, -1)
    if far[1].max() > max(0.009 * far[0].max(), 1e-12 * top):
        remedy = "It must fall off faster than 1/√|x| on both sides."
        raise InputError("the function is not square-integrable.", remedy, "f")

    def misfit_of(coefficients: Array) -> float:
        return float(np.abs(family.evaluate(coefficients, y) - samples).max() / max(top, 1e-300))

    found = _by_nodes(family, f, n) if family in (HERMITE, LAGUERRE) else np.ones(n)
    last = np.abs(found[family.degrees(n) >= n - _SPARE]).max()
    if last > 1e-14 * length(found) or misfit_of(found) > 1e-11:
        peaks = (np.abs(samples) > np.maximum(np.roll(np.abs(samples), 1), 1e-12 * top)) & (
            np.abs(samples) >= np.roll(np.abs(samples), -1)
        )
        marks = y[peaks][np.argsort(-np.abs(samples[peaks]))[:16]]
        found = family.project(f, n, marks)
    if (outside := family.outside(f, marks)) > 1e-8:
        return found, [
            f"{outside:.2g} of the function, relative to its L² norm, lies outside the wave numbers "
            "that this basis spans, and no size will recover it. A smaller scale widens the band."
        ]
    return found, _unresolved(misfit_of(resized(found, family, size)))


def _by_nodes(family: Family, f: Function, n: int) -> Array:
    from scipy.fft import next_fast_len

    q = 2 * next_fast_len((n + 1) // 2, real=True) if family is LAGUERRE else n + n % 2
    return family.analyse(f(family.nodes(q)[0]), q, n)


def _unresolved(misfit: float) -> list[str]:
    if misfit <= _PLAINLY:
        return []
    return [
        f"the basis does not resolve the function: its series is off by about {misfit:.1g}, "
        "relative to the function. Use more functions, or another scale, center or family."
    ]

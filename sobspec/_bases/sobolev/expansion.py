"""The coefficients of the user's function in a system, and the doubts about them."""

from typing import Any

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._bases.family import Family
from sobspec._bases.sobolev.systems import Sobolev
from sobspec._errors import InputError
from sobspec._expressions import Scope, evaluate

_ADAPTIVE = 4096  # the largest size at which panels are worth their cost
_SPARE = 8  # coefficients past those needed, which show whether the series has converged
_PLAINLY = 1e-3  # the relative misfit above which a function counts as unresolved


def sampler(f: Any, scale: float, center: float) -> Function:
    """y ↦ f(center + scale·y), for an expression in x or a callable, with no value missing."""
    given = (lambda x: f(x)) if callable(f) else f  # whatever it calls its argument
    node = Scope(("x",), (), {}).bind(given, "f", ("x",))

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


def expand(system: Sobolev, f: Function) -> tuple[Array, list[str]]:
    """The inner products of f with a system, and any reasons why their series is not f."""
    family, size = system.family, system.size
    n = family.padded(size, system.reach + _SPARE)
    if size > _ADAPTIVE:
        parent, inside = _by_nodes(family, f, n), family.window(size, n)
        rest = np.hypot(length(parent[: inside.start]), length(parent[inside.stop :]))
        coefficients, error = system.from_parent(parent)
        return coefficients, _doubts(min(rest * size**0.5 / (length(parent) or 1), 1), 0, error)
    y = np.sinh(np.linspace(-10, 10.003, 2000))
    samples = f(y)
    top = np.abs(samples).max() or 1.0
    far = np.abs(f(np.outer([1e8, 1e12], np.linspace(-1, 1.01, 20)).ravel())).reshape(2, -1)
    if far[1].max() > max(0.009 * far[0].max(), 1e-12 * top):
        remedy = "It must fall off faster than 1/√|x| on both sides."
        raise InputError("the function is not square-integrable.", remedy, "f")
    marks = _peaks(y, np.abs(samples) / top)
    parent = _by_nodes(family, f, n) if family.interpolatory else np.ones(n)
    last = np.abs(parent[family.degrees(n) >= n - _SPARE]).max()
    if (
        last > 1e-14 * length(parent)
        or np.abs(family.evaluate(parent, y) - samples).max() > 1e-11 * top
    ):
        parent = family.project(f, n, marks)
    coefficients, error = system.from_parent(parent)
    misfit = np.abs(system.series(coefficients, y) - samples).max() / top
    outside = family.outside(f, marks) if misfit > 1e-10 else 0.0
    return coefficients, _doubts(misfit, outside, error)


def _peaks(y: Array, heights: Array) -> Array:
    """The places of the highest local maxima."""
    peaks = (heights > np.maximum(np.roll(heights, 1), 1e-12)) & (heights >= np.roll(heights, -1))
    return np.asarray(y[peaks][np.argsort(-heights[peaks])[:16]])


def _by_nodes(family: Family, f: Function, n: int) -> Array:
    """The coefficients of an interpolant, which are those of f if it is resolved."""
    if family.fast_transform:
        q = 2 * family.fast_length((n + 1) // 2)
        return family.analyse(f(family.nodes(q)[0]), q, n)
    q = n + n % 2  # so that no node lies at the centre
    samples = f(family.nodes(q)[0])
    found = family.analyse(samples, q, q)
    if length(found[q // 8 :]) > 1e-8 * length(found):
        # Rounding the nodes leaves the rule inexact by some q·eps, which one correction removes.
        found += family.analyse(samples - family.synthesise(found, q), q, q)
    return found[:n]


def _doubts(misfit: float, outside: float, error: float) -> list[str]:
    doubts = []
    if outside > 1e-8:
        doubts.append(
            f"{outside:.2g} of the function, relative to its L² norm, lies outside the band of "
            "wave numbers that this basis spans. No size will recover it, but a smaller scale may."
        )
    if misfit > max(_PLAINLY, 10 * outside):
        doubts.append(
            f"the basis does not resolve the function: its series is off by about {misfit:.1g}, "
            "relative to the function. Use more functions, or another scale, center or family."
        )
    if error > 1e-4:
        doubts.append(
            f"the coefficients are uncertain by {error:.1g}, relative to the largest: the norm "
            "magnifies rounding errors, or the function does not have a finite one."
        )
    return doubts

"""Integrals in y against functions with slowly decaying, oscillating tails.

Far out, each break ω of the mollifier leaves exp(iωy) times a smooth envelope. An integral is
shared smoothly between a core, summed on panels, and the tails. There only the part of the other
factor that beats with exp(iωy) contributes. A low-pass filter extracts it, and what remains is
smooth enough for panels that grow geometrically.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import erfc

from sobspec._arrays import Array, Function, chunks, product
from sobspec._bases import panels
from sobspec._bases.mesh import Mesh
from sobspec._bases.panels import POINTS
from sobspec._bases.tables import table
from sobspec._errors import InputError

if TYPE_CHECKING:
    from sobspec._bases.general import General

# In units in which neighbouring breaks are at least 2 apart:
_BLUR = 80.0  # the deviation of the filter's Gaussian window, and of the hand-over to the tails
_CUTOFF = 0.25  # the filter passes wave numbers below 0.15, and stops those above 0.35
_STEPS = (0.6137, 0.8291)  # of its samples: a wave number that one aliases, the other does not
_SHARPNESS = (1, 8)  # the second serves factors that beat slowly against the tails
_FAR = 1e15


class Layout(NamedTuple):
    """The quadrature for n functions. The tails are empty if the mollifier has no break."""

    edges: Array  # of the core
    start: float  # where the tails begin to take over
    blur: float
    unit: float  # of wave numbers
    y: Array  # nodes of the tails
    weights: Array  # with the tails' share
    envelopes: Array  # (breaks, len(y), n)

    def share(self, y: Array) -> Array | float:
        """The core's share of an integrand."""
        if not self.blur:
            return 1.0
        return np.asarray(erfc(((np.abs(y) - self.start) / self.blur - 7) / 2**0.5) / 2)


def out_of_l2(name: str, what: str) -> InputError:
    return InputError(
        f"{what} takes these {name} functions out of L²: they fall off too slowly.",
        "Use `basis: {family: hermite}`, whose functions decay fast enough.",
        "basis.family",
    )


def typical(family: "General", n: int) -> Array:
    """The coefficients of three sums that between them show every feature of n functions."""
    degrees = family.degrees(n)
    scattered = np.cos(degrees**2.0)
    return np.array([degrees < 2, degrees >= n - 2, n**-0.5 * np.ones(n)]) * (1 + scattered / 2)


def _windows(family: "General", n: int) -> tuple[Mesh, Array, float]:
    """A mesh, a smooth window about each break at its nodes, and the windows' half-width."""
    points = np.array([item.point for item in family.weight.breaks])
    unit = min([2 * float(np.abs(family.derivative(3).data[::2]).max()), *np.diff(points) / 2])
    mesh = family.mesh(n)
    while len(points):
        distance = np.abs(mesh.middle - points[:, None]).min(axis=0) - mesh.half
        if not (wide := (distance < unit) & (mesh.half > unit / 8)).any():
            break
        mesh = mesh.split(wide)
    distance = np.abs(mesh.nodes() - points[:, None]) / unit
    return mesh, erfc((distance - 0.5) / (0.055 * 2**0.5)) / 2, unit


@table
def layout(family: "General", n: int, sharpness: int) -> Layout:
    mesh, windows, unit = _windows(family, n)
    spectra, sums = family.spectra(mesh, n), typical(family, n)
    mixed = product(sums * family.turns(n), spectra.T).T
    # The core covers all that does not stem from a break.
    least = 1 / np.abs(mesh.middle).max()
    probes = np.geomspace(least, 1e7 / unit, 400)
    rest = np.abs(mesh.fourier(mixed * (1 - windows.sum(axis=0))[:, None], np.r_[probes, -probes]))
    alive = rest.reshape(2, len(probes), -1).max(axis=(0, 2)) > 2e-15 * (n + 20) ** 0.5 * unit**0.5
    blur = _BLUR * sharpness / unit if len(windows) else 0.0
    start = max(1.1 * probes[alive].max(initial=least) * sharpness**0.5, 7 * blur)
    end = start + 14 * blur
    side = np.geomspace(min(8 * least, end / 2), end, int(np.log2(end / least + 2)) + 1)
    edges = np.r_[-side[::-1], 0, side]
    if blur:
        side = start + blur * np.arange(0, 14, 3.5)
        edges = panels.cut(edges, np.r_[-side, side])
    edges = panels.refine(lambda y: family.evaluate(sums, y), edges, 1e-10)
    core = Layout(edges, start, blur, unit, np.zeros(0), np.zeros(0), np.zeros((0, 0, n)))
    if not blur:
        return core

    def envelopes(samples: Array, y: Array) -> Array:
        found = []
        for item, window in zip(family.weight.breaks, windows, strict=True):
            near = window.reshape(-1, POINTS).max(axis=1) > 1e-18
            rows = np.repeat(near, POINTS)
            shifted = mesh._replace(anchor=mesh.anchor - item.point).take(near)
            found.append(shifted.fourier(samples[rows] * window[rows, None], y))
        return np.array(found)

    def both_sides(y: Array) -> Array:
        return np.swapaxes(envelopes(mixed, np.r_[y, -y]), 1, 2).reshape(-1, len(y))

    side = np.r_[start + blur * np.arange(0, 14, 3.5), np.geomspace(end, _FAR / unit, 21)]
    y, weights = panels.rule(panels.refine(both_sides, side, 1e-7))
    y, weights = np.r_[-y[::-1], y], np.r_[weights[::-1], weights]
    found = envelopes(spectra, y) * family.turns(n)
    return core._replace(y=y, weights=weights * (1 - core.share(y)), envelopes=found)


def _beats(f: Function, rule: Layout, waves: Array, sizes: Array) -> tuple[Array, float]:
    """The smooth amplitude of exp(i wave y) in f on the tails: (..., len(waves), len(rule.y)).

    Also the error to expect, relative to f, of integrating it against envelopes of these sizes.
    """
    heights = np.abs(f(rule.y))
    shape, heights = heights.shape[:-1], heights.reshape(-1, len(rule.y)).max(axis=0)
    top = max(heights.max(), np.abs(f(panels.rule(rule.edges)[0])).max())
    importance = (sizes * rule.weights).reshape(-1, POINTS).sum(axis=1)
    matters = heights.reshape(-1, POINTS).max(axis=1) * importance > 1e-17 * top
    live = np.flatnonzero(np.repeat(matters, POINTS))
    trials = np.zeros((len(_STEPS), *shape, len(waves), len(rule.y)), complex)
    if not len(live):
        return trials[0], 0.0
    for trial, step in zip(trials, np.array(_STEPS) / rule.unit, strict=True):
        count = int(7.5 * rule.blur / step)
        offsets = step * np.arange(-count, count + 1)
        kernel = np.sinc(_CUTOFF * _BLUR / rule.blur / np.pi * offsets)
        kernel *= np.exp(-((offsets / rule.blur) ** 2) / 2)
        kernels = (kernel / kernel.sum())[:, None] * np.exp(-1j * np.outer(offsets, waves))
        for part in chunks(len(live), 4 * len(offsets)):
            y = rule.y[live[part]]
            samples = f((y[:, None] + offsets).ravel()).reshape(*shape, len(y), -1)
            sums = np.swapaxes(samples @ kernels, -1, -2)
            trial[..., live[part]] = sums * np.exp(-1j * np.outer(waves, y))
    aliased = np.abs(trials) @ (sizes * rule.weights)
    amplitudes = np.where((aliased[0] < aliased[1])[..., None], trials[0], trials[1])
    last = amplitudes.reshape(-1, len(importance), POINTS) @ panels.reference().transform[-4:].T
    return amplitudes, float(np.abs(last).max(axis=(0, 2)) @ importance / top)


def _finite(f: Function) -> Function:
    """f, with zero where it overflows to no number far away, as exp(x)/cosh(x)² does."""

    def guarded(y: Array) -> Array:
        with np.errstate(all="ignore"):
            values = f(y)
        return np.where(np.isnan(values) & (np.abs(y) > 100), 0, values)

    return guarded


def _core(rule: Layout, f: Function, marks: Array) -> tuple[Array, Array]:
    """Nodes of the core, and f times their weights."""
    y, weights = panels.rule(panels.refine(f, panels.cut(rule.edges, marks)))
    return y, f(y) * (weights * rule.share(y))


def project(family: "General", f: Function, n: int, marks: Array) -> Array:
    """∫ f conj(φ_j) dy."""
    f, waves = _finite(f), np.array([item.point for item in family.weight.breaks])
    tail: Any = 0.0
    for sharpness in _SHARPNESS:
        rule = layout(family, n, sharpness)
        if not rule.blur:
            break
        amplitudes, error = _beats(f, rule, waves, np.abs(rule.envelopes).max(axis=(0, 2)))
        tail = np.tensordot(amplitudes * rule.weights, rule.envelopes.conj(), 2)
        if error < 1e-11:
            break
    y, weighted = _core(rule, f, marks)
    sizes = np.abs(weighted).reshape(-1, len(y)).max(axis=0)
    live = ~(sizes < 1e-20 * sizes.max())
    core = family.moments(weighted[..., live], y[live], n)
    return np.asarray(core + (tail if core.dtype.kind == "c" else np.real(tail)))


def _growth(family: "General", f: Function, rule: Layout, n: int) -> bool:
    """Whether f is unbounded. An InputError if it grows enough to take the family out of L²."""
    y = rule.y if rule.blur else panels.rule(rule.edges)[0]
    values = rule.envelopes if rule.blur else family.evaluate(typical(family, n), y)[..., None]
    sizes, heights = np.abs(values).max(axis=(0, 2)), np.abs(f(y))
    known = np.abs(y[sizes > 1e-12]).max(initial=0)
    near = np.abs(y) < max(known / (1e3 if rule.blur else 1.5), 1.5 * np.abs(y).min())
    inner = np.abs(y) < (1e-6 if rule.blur else 0.25) * np.abs(y).max()
    if heights.max() <= 1.5 * heights[inner].max() + 1e-9:
        return False
    density = np.where(sizes > 1e-12, heights * sizes * np.abs(y) ** 0.5, 0)
    if not (np.isfinite(heights).all() and density[~near].max() <= 0.5 * density[near].max()):
        raise out_of_l2(family.name, "a coefficient that grows so fast")
    return True


def multiplication(family: "General", f: Function, n: int, marks: Array) -> Array:
    """∫ conj(φ_i) f φ_j dy."""
    f, rule = _finite(f), layout(family, n, 1)
    unbounded = _growth(family, f, rule, n)
    # Tails too slow for any panel to reach their end see only the mean limit of f.
    limit = f(rule.y[[0, -1]]).mean() if rule.blur and not unbounded else 0.0
    points = np.array([item.point for item in family.weight.breaks])
    total: Any = 0.0
    for sharpness in _SHARPNESS if rule.blur else ():
        rule = layout(family, n, sharpness)
        sizes = np.abs(rule.envelopes).max(axis=(0, 2))
        sizes[sizes < 1e-15] = 0
        waves = np.subtract.outer(points, points).ravel()
        amplitudes, error = _beats(lambda y: f(y) - limit, rule, waves, sizes**2)
        if error < 1e-11:
            pairs = (amplitudes * rule.weights * (sizes > 0)).reshape(len(points), len(points), -1)
            beaten = np.einsum("kly,lyj->kyj", pairs, rule.envelopes).reshape(-1, n)
            total = rule.envelopes.reshape(-1, n).conj().T @ beaten
            break
    else:
        if rule.blur:
            raise InputError(
                f"a coefficient keeps oscillating at a wave number that beats too slowly against "
                f"the tails of the {family.name} functions for its integrals to be accurate.",
                "Change the scale of the basis, or use `basis: {family: hermite}`.",
                "basis.family",
            )
    y, weighted = _core(rule, lambda y: f(y) - limit, marks)
    if family.real and weighted.dtype.kind != "c":
        total = np.real(total)
    live = np.flatnonzero(weighted)
    for part in chunks(len(live), n):
        values = family.values(y[live[part]], n)
        total = total + product(values.conj().T * weighted[live[part]], values)
    matrix = np.asarray(total + limit * np.eye(n))
    return matrix if weighted.dtype.kind == "c" else (matrix + matrix.conj().T) / 2

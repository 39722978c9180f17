"""Integrals in y against a general family, whose mollifier's breaks leave oscillating tails."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfc

from sobspec._arrays import Array, Function, chunks, product
from sobspec._bases import panels
from sobspec._bases.computed.spectral import Spectral
from sobspec._bases.integration.beats import ACCURATE, BLUR, Split
from sobspec._bases.panels import POINTS
from sobspec._bases.tables import table
from sobspec._bases.weights.mesh import Mesh
from sobspec._errors import InputError

_SHARPNESS = (1, 8)  # of the filter: the second serves factors that beat slowly against the tails


class Layout(NamedTuple):
    """The quadrature for n functions. The tails are empty if the mollifier has no break."""

    split: Split
    edges: Array  # of the core
    y: Array  # nodes of the tails
    weights: Array
    envelopes: Array  # (breaks, len(y), n)

    @property
    def sizes(self) -> Array:
        """The largest envelope at each node, or zero where it has sunk into rounding."""
        sizes = np.abs(self.envelopes).max(axis=(0, 2))
        return np.where(sizes < 1e-15 * self.split.unit**0.5, 0, sizes)


def out_of_l2(name: str, what: str) -> InputError:
    return InputError(
        f"{what} takes these {name} functions out of L²: they fall off too slowly.",
        "Use `basis: {family: hermite}`, whose functions decay fast enough.",
        "basis.family",
    )


def typical(family: Spectral, n: int) -> Array:
    """The coefficients of three sums that between them show every feature of n functions."""
    degrees = family.degrees(n)
    scattered = np.cos(degrees**2.0)
    return np.array([degrees < 2, degrees >= n - 2, n**-0.5 * np.ones(n)]) * (1 + scattered / 2)


def _waves(family: Spectral) -> Array:
    return np.array([item.point for item in family.weight.breaks])


def _windows(family: Spectral, n: int) -> tuple[Mesh, Array, float]:
    """A mesh, a smooth window about each break at its nodes, and the windows' half-width."""
    points, mesh = _waves(family), family.mesh(n)
    unit = min([2 * float(np.abs(family.derivative(3).data[::2]).max()), *np.diff(points) / 2])
    while len(points):
        distance = np.abs(mesh.middle - points[:, None]).min(axis=0) - mesh.half
        if not (wide := (distance < unit) & (mesh.half > unit / 8)).any():
            break
        mesh = mesh.split(wide)
    distance = np.abs(mesh.nodes() - points[:, None]) / unit
    return mesh, erfc((distance - 0.5) / (0.055 * 2**0.5)) / 2, unit


@table
def layout(family: Spectral, n: int, sharpness: int) -> Layout:
    mesh, windows, unit = _windows(family, n)
    spectra, sums = family.spectra(mesh, n), typical(family, n)
    mixed = product(sums * family.turns(n), spectra.T).T
    # The core covers all that does not stem from a break.
    least = 1 / np.abs(mesh.middle).max()
    probes = np.geomspace(least, 1e7 / unit, 400)
    rest = np.abs(mesh.fourier(mixed * (1 - windows.sum(axis=0))[:, None], np.r_[probes, -probes]))
    alive = rest.reshape(2, len(probes), -1).max(axis=(0, 2)) > 2e-15 * ((n + 20) * unit) ** 0.5
    blur = BLUR * sharpness / unit if len(windows) else 0.0
    start = max(1.1 * probes[alive].max(initial=least) * sharpness**0.5, 7 * blur)
    split = Split(start, blur, unit)
    side = np.geomspace(min(8 * least, start / 2), start, int(np.log2(start / least + 2)) + 1)
    edges = split.core_edges(np.r_[-side, 0, side])
    edges = panels.refine(lambda y: family.evaluate(sums, y), edges, 1e-10)
    if not blur:
        return Layout(split, edges, np.zeros(0), np.zeros(0), np.zeros((0, 0, n)))

    def envelopes(samples: Array, y: Array) -> Array:
        found = []
        for wave, window in zip(_waves(family), windows, strict=True):
            near = window.reshape(-1, POINTS).max(axis=1) > 1e-18
            rows = np.repeat(near, POINTS)
            shifted = mesh._replace(anchor=mesh.anchor - wave).take(near)
            found.append(shifted.fourier(samples[rows] * window[rows, None], y))
        return np.array(found)

    y, weights = split.tails(lambda y: np.swapaxes(envelopes(mixed, y), 1, 2))
    return Layout(split, edges, y, weights, envelopes(spectra, y) * family.turns(n))


def _finite(f: Function) -> Function:
    """f, with zero where it overflows to no number far away, as exp(x)/cosh(x)² does."""

    def guarded(y: Array) -> Array:
        with np.errstate(all="ignore"):
            values = f(y)
        lost = np.isnan(values)
        return np.where(lost & (np.abs(y) > 100), 0, values) if lost.any() else values

    return guarded


def project(family: Spectral, f: Function, n: int, marks: Array) -> Array:
    """∫ f conj(φ_j) dy."""
    f, rule = _finite(f), layout(family, n, 1)
    tail: Any = 0.0
    for sharpness in _SHARPNESS if rule.split.blur else ():
        # Data that still beat too slowly have a singularity in the band, and converge slowly too.
        rule = layout(family, n, sharpness)
        amplitudes, error = rule.split.beats(f, rule.y, _waves(family), rule.sizes * rule.weights)
        tail = np.tensordot(amplitudes * rule.weights, rule.envelopes.conj(), 2)
        if error < ACCURATE:
            break
    y, weighted = rule.split.core(f, rule.edges, marks)
    sizes = np.abs(weighted).reshape(-1, len(y)).max(axis=0)
    live = ~(sizes < 1e-20 * sizes.max())
    core = family.moments(weighted[..., live], y[live], n)
    return np.asarray(core + (tail if core.dtype.kind == "c" else np.real(tail)))


def _unbounded(family: Spectral, f: Function, rule: Layout, n: int) -> bool:
    """Whether f grows. An InputError if it does so enough to take the family out of L²."""
    slow = bool(rule.split.blur)
    y = rule.y if slow else panels.rule(rule.edges)[0]
    heights, distance = np.abs(f(y)), np.abs(y)
    inner = distance < (1e-6 if slow else 0.25) * distance.max()
    noise = 1e-9 * np.abs(f(panels.rule(rule.edges)[0])).max()
    if heights.max() <= 1.5 * heights[inner].max() + noise:
        return False
    sizes = rule.sizes if slow else np.abs(family.evaluate(typical(family, n), y)).max(axis=0)
    known = distance[sizes > 1e-12].max(initial=0)
    near = distance < max(known / (1e3 if slow else 1.5), 1.5 * distance.min())
    density = np.where(sizes > 1e-12, heights * sizes * distance**0.5, 0)
    if not (np.isfinite(heights).all() and density[~near].max() <= 0.5 * density[near].max()):
        raise out_of_l2(family.name, "a coefficient that grows so fast")
    return True


def _on_tails(family: Spectral, f: Function, n: int) -> tuple[Layout, Array]:
    """A layout that suits f, and its tails' share of ∫ conj(φ_i) f φ_j dy."""
    points = _waves(family)
    for sharpness in _SHARPNESS:
        rule = layout(family, n, sharpness)
        waves, sizes = np.subtract.outer(points, points).ravel(), rule.sizes
        amplitudes, error = rule.split.beats(f, rule.y, waves, sizes**2 * rule.weights)
        if error < ACCURATE:
            pairs = (amplitudes * rule.weights * (sizes > 0)).reshape(len(points), len(points), -1)
            beaten = np.einsum("kly,lyj->kyj", pairs, rule.envelopes).reshape(-1, n)
            return rule, rule.envelopes.reshape(-1, n).conj().T @ beaten
    raise InputError(
        "a coefficient keeps oscillating at a wave number that beats too slowly against the "
        f"tails of the {family.name} functions for its integrals to be accurate.",
        "Change the scale of the basis, or use `basis: {family: hermite}`.",
        "basis.family",
    )


def multiplication(family: Spectral, f: Function, n: int, marks: Array) -> Array:
    """∫ conj(φ_i) f φ_j dy."""
    f, rule = _finite(f), layout(family, n, 1)
    bounded = not _unbounded(family, f, rule, n)
    # Tails too slow for any panel to reach their end see only the mean limit of f.
    limit = f(rule.y[[0, -1]]).mean() if rule.split.blur and bounded else 0.0
    total: Any = 0.0
    if rule.split.blur:
        rule, total = _on_tails(family, lambda y: f(y) - limit, n)
    y, weighted = rule.split.core(lambda y: f(y) - limit, rule.edges, marks)
    if family.real and weighted.dtype.kind != "c":
        total = np.real(total)
    live = np.flatnonzero(weighted)
    for part in chunks(len(live), n) if len(live) else ():
        values = family.values(y[live[part]], n)
        total = total + product(values.conj().T * weighted[live[part]], values)
    matrix = np.asarray(total + limit * np.eye(n))
    return matrix if weighted.dtype.kind == "c" else (matrix + matrix.conj().T) / 2

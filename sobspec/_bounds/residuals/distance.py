"""Distances between series in two frames, and between a series and a known function."""

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import sampled
from sobspec._bounds.enclosures.formula import Formula, Unproved, constant
from sobspec._bounds.enclosures.reading import read
from sobspec._bounds.residuals.exterior import Exterior
from sobspec._bounds.residuals.mesh import Mesh, common_edges, for_waves, refined
from sobspec._bounds.residuals.series import POINTS, ROUNDING, Span, Table
from sobspec._expressions.algebra import ZERO
from sobspec._expressions.tree import Node, names, number

NO_NORM = "the initial value could not be shown to be finite, with its derivative, and to decay"
_ROUGHLY = 1e-3  # an accuracy at which the panels already close in on whatever is unbounded
_GLIMPSES = 4  # on each panel, to see where a function has decayed. Intervals then confirm that
_STILL_NEGLIGIBLE = 100  # they overrate a function by up to about this factor


def _rounding(span: Span, series: Array) -> Array:
    """The allowance for summing series, at points that are themselves rounded."""
    jets, frame = span.jets(series), span.frame
    shifted = np.abs(jets[1]) * (abs(frame.center) + frame.scale)
    return np.asarray(ROUNDING * span.spread_norms(np.abs(series) + shifted))


def _wave_number(span: Span, x: Array) -> Array:
    """That of the factor which all the functions of a frame share."""
    return np.asarray(span.frame.carrier + span.frame.chirp * (x - span.frame.center))


def _on_panels(at_edges: Array) -> Array:
    """The largest modulus on each panel, of a linear function."""
    return np.asarray(np.maximum(np.abs(at_edges[1:]), np.abs(at_edges[:-1])))


def _difference(first: Array, second: Array, beating: Array) -> Array:
    """Where the nodes cannot follow the beat of two functions, a bound that does not beat."""
    if not beating.any():
        return np.asarray(first - second)
    return np.where(beating, 2**0.5 * np.hypot(np.abs(first), np.abs(second)), first - second)


class Pair:
    """Two spans on one mesh. Norms are those of the second."""

    def __init__(self, first: Span, second: Span) -> None:
        edges = common_edges(first.edges, second.edges)
        low, high = max(first.edges[0], second.edges[0]), min(first.edges[-1], second.edges[-1])
        beat = _on_panels(_wave_number(first, edges) - _wave_number(second, edges))
        edges, beating = for_waves(edges, beat * ((edges[1:] > low) & (edges[:-1] < high)))
        mesh = Mesh(edges, POINTS)
        self._beating = mesh.spread(beating)
        self._spans = first, second
        self._tables = [Table(span, mesh, briefly=True) for span in self._spans]

    def projected(self, coefficients: Array) -> Array:
        """A series of the first in the second."""
        (first, second), (source, target) = self._spans, self._tables
        return second.narrowed(target.moments(source.values(first.widened(coefficients))))

    def height(self, norms: Array) -> Array:
        """A bound on the maximum of a difference f, from ‖f‖ and ‖f_x‖.

        On the line it is Agmon's. A series in a box of length L jumps to zero at its edges, and on
        each of the three parts of the line |f|² ≤ ‖f‖²/L + 2 ‖f‖ ‖f_x‖.
        """
        mean, second = np.sqrt(norms[0]) * np.sqrt(norms[1]), self._spans[1]
        if second.frame.family.has_edges:
            return np.asarray(
                np.hypot(norms[0] / (2 * second.exterior.reach) ** 0.5, 2**0.5 * mean)
            )
        return np.asarray(mean)

    def distance(self, ours: Array, theirs: Array, real: bool = False) -> tuple[Array, Array]:
        """The norms of each difference, and the largest modulus at the nodes of the first series.

        With `real`, the real parts of the second series are meant.
        """
        norms, samples = np.zeros((2, *ours.shape[:-1])), []
        for span, table, coefficients in zip(
            self._spans, self._tables, (ours, theirs), strict=True
        ):
            series = span.widened(coefficients)
            jets = span.jets(series)
            samples.append(table.values(jets))
            norms += span.outside_of(jets) + _rounding(span, series)
        difference = _difference(samples[0], samples[1].real if real else samples[1], self._beating)
        return norms + self._tables[1].quadrature(difference), np.abs(samples[0][0]).max(axis=-1)


def _turned(node: Node, phase: Node) -> Node:
    """A known function times exp(phase), which joins any complex exponential among its factors."""
    op, args, _ = node
    if op == "exp":
        return Node(op, (Node("+", (args[0], phase)),))
    if op == "+":
        return Node(op, tuple(_turned(part, phase) for part in args))
    for k, part in enumerate(args if op == "*" else args[:1] if op == "/" else ()):
        if names(part) and read(part).imag:
            return Node(op, (*args[:k], _turned(part, phase), *args[k + 1 :]))
    return Node("*", (node, Node("exp", (phase,))))


def _jet(function: Node, span: Span) -> tuple[Formula, Formula]:
    """A function and its slope over the frame's carrier wave, which no panel need then resolve."""
    name, frame = span.gauge.name, span.frame
    if frame.carrier:
        z = Node("+", (Node("name", (), name), number(-frame.center)))
        function = _turned(function, Node("*", (number(-1j * frame.carrier), z)))
    formula = read(function)
    return formula, formula.derivative(name) + constant(1j * frame.carrier) * formula


def _support(jet: tuple[Formula, Formula], span: Span, accuracy: float) -> tuple[Array, Array]:
    """The edges on which a function and its slope are worth sampling, and their norms beyond those.

    Far out in the tails of a basis, a formula that has long decayed may overflow, or leave only the
    rounding of its terms.
    """
    gauge, (center, reach, _, _) = span.gauge, span.exterior

    def beyond(distance: float) -> Array:
        parts = (gauge.outside(Exterior(center, distance), f, k) for k, f in enumerate(jet))
        return sum(parts, np.zeros(2))

    if span.frame.family.heavy_tails:
        mesh = Mesh(span.edges, _GLIMPSES)
        shares = np.abs(sampled(jet[0], {gauge.name: mesh.x})) * np.sqrt(mesh.weights)
        negligible = accuracy * shares[np.isfinite(shares)].max(initial=0.0)
        seen = np.isfinite(shares) & (shares > negligible)
        near = 2 * np.abs(mesh.x - center)[seen].max(initial=span.frame.scale)
        if near < reach and (norms := beyond(near))[0] <= _STILL_NEGLIGIBLE * negligible:
            inner = span.edges[np.abs(span.edges - center) < near]
            return np.union1d(inner, [center - near, center + near]), norms
    return span.edges, beyond(reach)


def require_finite(function: Node, span: Span) -> None:
    """Raise Unproved unless the norms of a known function of x can be bounded."""
    name, start = span.gauge.name, span.gauge.span[0]
    jet = _jet(function, span)
    edges, outside = _support(jet, span, _ROUGHLY)
    mesh = Mesh(edges, 1)
    within = [mesh.highest(piece, name) for part in jet for piece in (part.real, part.imag)]
    if not np.isfinite(within).all():  # the panels may only be too wide
        within = refined(edges, jet, name, POINTS - 1, (start, start), _ROUGHLY).misfits
    if not (np.isfinite(within).all() and np.isfinite(outside).all()):
        raise Unproved(NO_NORM)


def expansion(function: Node, span: Span, accuracy: float) -> tuple[Array, Array]:
    """The series of a known function of x, and the norms of what it misses."""
    if function == ZERO:
        return np.zeros(span.frame.size), np.zeros(2)
    name, start = span.gauge.name, span.gauge.span[0]
    jet = _jet(function, span)
    edges, outside = _support(jet, span, accuracy)
    waves, beating = for_waves(edges, _on_panels(_wave_number(span, edges) - span.frame.carrier))
    found = refined(waves, jet, name, POINTS - 1, (start, start), accuracy)
    inner = Mesh(found.edges, POINTS)
    samples = np.array([sampled(part, {name: inner.x}) for part in jet])
    doubts = 2 * np.array(list(map(inner.spread, found.misfits))) + ROUNDING * np.abs(samples)
    doubts += [inner.blur(part, name, start) for part in jet]
    beating = beating[np.searchsorted(waves, inner.x).clip(1, len(beating)) - 1]
    # On the rest of the span's panels the function counts as zero.
    before, after = span.edges[span.edges < edges[0]], span.edges[span.edges > edges[-1]]
    mesh = Mesh(np.concatenate([before, found.edges, after]), POINTS)
    table = Table(span, mesh, briefly=True, carried=False)
    margins = POINTS * len(before), POINTS * len(after)
    samples, doubts = (np.pad(part, [(0, 0), margins]) for part in (samples, doubts))
    beating = np.pad(beating, margins)
    coefficients = span.narrowed(table.moments(samples[0]))
    series = span.widened(coefficients)
    jets = span.jets(series)
    norms = table.quadrature(_difference(samples, table.values(jets), beating))
    norms += table.quadrature(doubts) + outside + span.outside_of(jets) + _rounding(span, series)
    return coefficients, norms

"""Distances between series in two frames, and between a series and a known function."""

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import sampled
from sobspec._bounds.enclosures.formula import Formula, Unproved
from sobspec._bounds.residuals.exterior import Exterior
from sobspec._bounds.residuals.mesh import Mesh, common_edges, refined
from sobspec._bounds.residuals.series import POINTS, ROUNDING, Span, Table

NO_NORM = "the initial value could not be shown to be finite, with its derivative, and to decay"
_ROUGHLY = 1e-3  # an accuracy at which the panels already close in on whatever is unbounded


def _rounding(span: Span, series: Array) -> Array:
    """The allowance for summing series, at points that are themselves rounded."""
    jets, frame = span.jets(series), span.frame
    shifted = np.abs(jets[1]) * (abs(frame.center) + frame.scale)
    return np.asarray(ROUNDING * span.spread_norms(np.abs(series) + shifted))


class Pair:
    """Two spans on one mesh. Norms are those of the second."""

    def __init__(self, first: Span, second: Span) -> None:
        mesh = Mesh(common_edges(first.edges, second.edges), POINTS)
        self._spans = first, second
        self._tables = [Table(span, mesh, briefly=True) for span in self._spans]

    def projected(self, coefficients: Array) -> Array:
        """A series of the first in the second."""
        (first, second), (source, target) = self._spans, self._tables
        return second.narrowed(target.moments(source.values(first.widened(coefficients))))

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
        difference = samples[0] - (samples[1].real if real else samples[1])
        return norms + self._tables[1].quadrature(difference), np.abs(samples[0][0]).max(axis=-1)


def require_finite(formula: Formula, span: Span) -> None:
    """Raise Unproved unless the norms of a known function of x can be bounded."""
    gauge, start = span.gauge, span.gauge.span[0]
    jet, beside = (formula, formula.derivative(gauge.name)), Exterior(*span.exterior[:2])
    mesh = Mesh(span.edges, 1)
    within = [mesh.highest(piece, gauge.name) for part in jet for piece in (part.real, part.imag)]
    if not np.isfinite(within).all():  # the panels may only be too wide
        within = refined(span.edges, jet, gauge.name, POINTS - 1, (start, start), _ROUGHLY).misfits
    outside = [gauge.outside(beside, part, order) for order, part in enumerate(jet)]
    if not (np.isfinite(within).all() and np.isfinite(outside).all()):
        raise Unproved(NO_NORM)


def expansion(formula: Formula, span: Span, accuracy: float) -> tuple[Array, Array]:
    """The series of a known function of x, and the norms of what it misses."""
    if not formula:
        return np.zeros(span.frame.size), np.zeros(2)
    gauge = span.gauge
    jet, start = (formula, formula.derivative(gauge.name)), gauge.span[0]
    found = refined(span.edges, jet, gauge.name, POINTS - 1, (start, start), accuracy)
    table = Table(span, mesh := Mesh(found.edges, POINTS), briefly=True)
    samples = np.array([sampled(part, {gauge.name: mesh.x}) for part in jet])
    coefficients = span.narrowed(table.moments(samples[0]))
    series = span.widened(coefficients)
    jets, beside = span.jets(series), Exterior(*span.exterior[:2])
    doubts = 2 * np.array(list(map(mesh.spread, found.misfits))) + ROUNDING * np.abs(samples)
    doubts += [mesh.blur(part, gauge.name, start) for part in jet]
    norms = table.quadrature(samples - table.values(jets)) + table.quadrature(doubts)
    norms += sum(gauge.outside(beside, part, order) for order, part in enumerate(jet))
    return coefficients, norms + span.outside_of(jets) + _rounding(span, series)

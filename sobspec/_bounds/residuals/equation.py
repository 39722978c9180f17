"""The residual r = L w + f − w_t of a function w that is a series at each of several times.

Terms that are polynomials in x act on the coefficients, exactly. The others, and the source, are
taken on a mesh.
"""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Frame
from sobspec._bases.matrices.band import Band, Matrix, block
from sobspec._bounds.enclosures.arithmetic import sampled
from sobspec._bounds.enclosures.formula import ZERO, Formula, Unproved
from sobspec._bounds.operators import Linear, Row, differentiated
from sobspec._bounds.residuals.exterior import Exterior
from sobspec._bounds.residuals.mesh import Mesh, blur, misfits, refined
from sobspec._bounds.residuals.series import POINTS, ROUNDING, Gauge, Span, Table, powers

# A coefficient is a polynomial of this degree on a panel, and a function of the basis has one below
# POINTS. With as many more nodes, the square of their product is integrated exactly.
_DEGREE = 24
_SOURCE = -1  # in place of the order of a derivative


class Parts:
    """The terms of an equation on the line, by how their residual is found."""

    def __init__(self, equation: Linear, name: str) -> None:
        self.banded: dict[Formula, dict[int, Formula]] = {}  # by their factor in t, and their order
        self.bandwidth = equation.order
        general: Row = {}
        for key, coefficient in equation.rows[0].items():
            for term in coefficient.terms.items():
                if not self._add_banded(Formula([term]), name, len(key.path)):
                    general[key] = general.get(key, ZERO) + Formula([term])
        source = equation.sources[0]
        # The terms of r and of r_x that are left: each a formula times a derivative of w.
        self.general: list[tuple[int, int, Formula]] = []
        rows = (general, source), (differentiated(general, [name]), source.derivative(name))
        for part, (row, known) in enumerate(rows):
            self.general += [(part, len(key.path), formula) for key, formula in row.items()]
            self.general += [(part, _SOURCE, known)] if known else []
        if any(formula.has_delta for _, _, formula in self.general):
            raise Unproved("a coefficient or the source jumps, so the residual is outside H1")
        operator = [*self.banded, *general.values()]
        self.operator_varies = any("t" in formula.names for formula in operator)
        self.varies = self.operator_varies or "t" in source.names
        self.is_real = not (source.imag or any(c.imag for c in equation.rows[0].values()))

    def _add_banded(self, term: Formula, name: str, order: int) -> bool:
        found = []
        for monomial, c in (term.expanded() if "t" in term.names else term).terms.items():
            clock = tuple(p for p in monomial if p[0].names == {"t"})
            rest = Formula([(tuple(p for p in monomial if p not in clock), c)])
            if (polynomial := powers(rest.imag or rest, name)) is None:
                return False
            found.append((Formula([(clock, 1)]), rest, max(polynomial, default=0)))
        for factor, rest, degree in found:
            row = self.banded.setdefault(factor, {})
            row[order] = row.get(order, ZERO) + rest
            self.bandwidth = max(self.bandwidth, order + degree)
        return True


class Measured(NamedTuple):
    """Norms of a residual, at each time. The true ones are at most the sum of the first three."""

    computed: Array
    rounding: Array  # the allowance for it
    unresolved: Array  # for the distance of known functions from polynomials
    within: Array  # the coefficients of its projection on the frame


class Residual:
    """Of one equation in one frame. `prepare` sets the step, and the times within it."""

    def __init__(self, parts: Parts, frame: Frame, gauge: Gauge, accuracy: float) -> None:
        self.parts, self._gauge, self._accuracy = parts, gauge, accuracy
        if frame.family.has_edges:
            raise Unproved("a series in a box jumps at its edges, so its residual is no function")
        self.span = span = Span(frame, gauge, parts.bandwidth)
        terms = {
            clock: span.terms([(0, p, order) for order, p in row.items()])
            for clock, row in parts.banded.items()
        }
        self._bands = {clock: span.total(bands) for clock, bands in terms.items()}
        self._sizes = [span.total(Band(abs(b.data)) for b in bands) for bands in terms.values()]
        self._formulas = [formula for _, _, formula in parts.general]
        self._table: Table | None = None
        # Beyond the edges, a source is all residual.
        beside = Exterior(*span.exterior[:2])
        sources = [(part, f) for part, order, f in parts.general if order == _SOURCE]
        if sources and (frame.carrier or frame.chirp):
            raise Unproved("the panels do not follow the beat of a source with a carrier wave")
        self._beside = sum((gauge.outside(beside, f, part) for part, f in sources), np.zeros(2))

    def prepare(self, step: tuple[float, float], times: Array) -> bool:
        """False if a known function changes too fast for the step."""
        name, self._middle = self._gauge.name, len(times) // 2
        self._clocks = [sampled(clock, {"t": times})[:, None] for clock in self._bands]
        self._clock_misfits = [
            misfits(clock, name, np.zeros((2, 1)), _DEGREE, step).item() if clock.names else 0.0
            for clock in self._bands
        ]
        slow = all(
            misfit <= self._accuracy * np.abs(clock).max()
            for clock, misfit in zip(self._clocks, self._clock_misfits, strict=True)
        )
        self._clock_blurs = [
            blur(clock, {"t": times})[:, None] if clock.names else 0.0 for clock in self._bands
        ]
        if not self._formulas or (self._table and not any("t" in f.names for f in self._formulas)):
            return slow
        edges = self._table.mesh.edges if self._table else self.span.edges
        found = refined(edges, self._formulas, name, _DEGREE, step, self._accuracy)
        if self._table and len(found.edges) > len(edges):  # what has moved on needs them no more
            found = refined(self.span.edges, self._formulas, name, _DEGREE, step, self._accuracy)
        if not (self._table and np.array_equal(found.edges, edges)):
            self._table = Table(self.span, Mesh(found.edges, POINTS + _DEGREE))
        mesh = self._table.mesh
        self._misfits = list(map(mesh.spread, found.misfits))
        self._blurs = [mesh.blur(f, name, times[self._middle]) for f in self._formulas]
        self._fields = [
            sampled(f, {name: mesh.x, "t": times[:, None] if "t" in f.names else times[:1, None]})
            for f in self._formulas
        ]
        return slow and not found.step_is_too_long

    def frozen(self) -> Matrix:
        """About the Galerkin matrix of L in the middle of the step."""
        span, frame = self.span, self.span.frame
        total: Matrix = span.total([])
        for clock, band in zip(self._clocks, self._bands.values(), strict=True):
            total = total + band * clock[self._middle].item()
        for k, (part, order, _) in enumerate(self.parts.general):
            if self._table and not part and order != _SOURCE:
                field = self._fields[k]
                matrix = self._table.multiplication(field[min(self._middle, len(field) - 1)])
                for _ in range(order):
                    matrix = matrix @ span.derivative
                total = total + matrix
        return block(total, frame.family.window(frame.size, span.wide.size))

    def _banded(self, series: Array, rates: Array) -> Array:
        pairs = zip(self._clocks, self._bands.values(), strict=True)
        return sum((clock * band.apply(series) for clock, band in pairs), -rates)

    def _derivatives(self, series: Array, parts: int) -> dict[int, Array]:
        """Those that the general terms act on, in the first so many parts of a jet."""
        orders = {order for part, order, _ in self.parts.general if part < parts}
        found = {}
        for order in range(max(orders, default=-1) + 1):
            series = self.span.derivative.apply(series) if order else series
            found[order] = series
        return {order: found[order] for order in orders - {_SOURCE}}

    def within(self, states: Array, rates: Array) -> Array:
        """The projection of r on the frame, from w and w_t of shape (times, size)."""
        span, table = self.span, self._table
        series = span.widened(states)
        total = self._banded(series, span.widened(rates))
        if table:
            values = {k: table.values(s) for k, s in self._derivatives(series, 1).items()}
            pairs = zip(self.parts.general, self._fields, strict=True)
            terms = (
                field * values.get(order, 1.0) for (part, order, _), field in pairs if not part
            )
            total = total + table.moments(np.asarray(sum(terms)))
        return span.narrowed(total)

    def measured(self, states: Array, rates: Array, sizes: Array) -> Measured:
        """Likewise. `sizes` are the moduli of the terms that each of the rates was summed from."""
        span, table = self.span, self._table
        series = span.widened(states)
        exact = self._banded(series, span.widened(rates))
        sizes = ROUNDING * span.widened(sizes)
        for clock, doubt, band in zip(self._clocks, self._clock_blurs, self._sizes, strict=True):
            sizes += (ROUNDING * np.abs(clock) + doubt) * band.apply(np.abs(series))
        rounding = span.spread_norms(sizes)
        unresolved = np.zeros_like(rounding)
        for misfit, band in zip(self._clock_misfits, self._bands.values(), strict=True):
            unresolved += 2 * misfit * span.norms(band.apply(series)) if misfit else 0.0
        if not table:
            return Measured(span.norms(exact), rounding, unresolved, span.narrowed(exact))
        jets, derivatives = span.jets(exact), self._derivatives(series, 2)
        values = {order: table.values(s) for order, s in derivatives.items()}
        samples, outside = list(table.values(jets)), span.outside_of(jets) + self._beside[:, None]
        moduli, doubts = np.zeros((2, 2, *samples[0].shape))
        for (part, order, formula), field, misfit, doubt in zip(
            self.parts.general, self._fields, self._misfits, self._blurs, strict=True
        ):
            factor = values.get(order, 1.0)
            size = np.abs(factor)
            samples[part] = samples[part] + field * factor
            moduli[part] += (ROUNDING * np.abs(field) + doubt) * size
            doubts[part] += misfit * size
            if order != _SOURCE:
                outside += span.outside(derivatives[order], formula, part)
        norms = table.quadrature
        return Measured(
            norms(np.array(samples)) + outside,
            rounding + norms(moduli),
            unresolved + 2 * norms(doubts),
            span.narrowed(table.moments(samples[0])),
        )

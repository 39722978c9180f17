"""The eigenvalues of the linearisation M v_t = J v in one space.

J is linear over the reals only, so it is taken on real vectors: for a Schrödinger equation that is
the Bogoliubov–de Gennes problem. Each symmetry gives an exact eigenvalue 0, often in a Jordan
block, which an error ε splits by √ε. So J is taken modulo their tangents, and the zeros put back.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import tail_modes
from sobspec._arrays import Array, Function, chunks
from sobspec._bases.frame import Space
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.solvers import SolveError
from sobspec._galerkin.spectra import Eigenproblem, SteadyValues, davidson
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.nonlinear.algebra.bordered import Factors, matrix_of
from sobspec._tasks.nonlinear.discrete import Discrete
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.jacobian import is_direct, tangents
from sobspec._tasks.nonlinear.symmetries import Symmetries

_DENSE_ON_LINE, _DENSE = 700, 300  # real unknowns up to which all eigenvalues are computed
_LOOKED_AT = 40  # further modes that are kept, among which true ones may follow a continuum
_SURVEYED, _SUSPECTS = 600, 6  # real unknowns of a search for growth, and the modes it passes on
_SPARE = 4  # further ones that an iteration computes, to complete a multiple one
# A mode with more of its norm in the tail is not yet resolved, or is none: the smoothest of a
# continuum have 6e-3 in any basis.
SPREAD = 2e-3
_BESIDE = 0.0371  # in rates: a shift of no special meaning, which meets no eigenvalue
_TIE = 1e-6  # in rates: real parts or distances that are closer count as equal when choosing
_OF_TOLERANCE = 0.02  # how little a Ritz value has to move, as it may still creep on
_SLOW = 10.0  # in rates: the eigenvalues that a basis makes up are larger


class Seeds(NamedTuple):
    """Guesses at modes, of the shape (modes, 2, unknowns, n₁, ..., n_d)."""

    space: Space
    shapes: Array


class Modes(NamedTuple):
    """Eigenvalues, the wanted first, without the `zeros` that symmetries give."""

    space: Space
    values: Array
    shapes: dict[int, Array]  # of the first ones, by index: the real and the imaginary part
    is_mode: Array  # whether each looks like an eigenfunction
    converged: Array  # whether each is an eigenvalue of this space's matrix
    zeros: int
    rate: float  # the size of the equation's terms, as a rate

    @property
    def seeds(self) -> Seeds:
        return Seeds(self.space, np.array([*self.shapes.values()]))

    def growths(self, values: Array) -> tuple[float, float]:
        """With these in place of the own values, the largest real part in rates.

        The first is that of the modes, and the second that of the slow ones among the others.
        """
        growth, is_slow = values.real / self.rate, np.abs(values) < _SLOW * self.rate
        sure, doubtful = (
            growth[kind].max(initial=0.0) for kind in (self.is_mode, is_slow & ~self.is_mode)
        )
        return float(sure), float(doubtful)


def ordering(values: Array, near: complex | None, tie: float) -> Array:
    """The nearest first, or else the largest real parts. Among equals, the slowest turning."""
    first = -values.real if near is None else np.abs(values - near)
    keys = (np.round(part / tie) for part in (np.abs(values.imag), first))
    return np.lexsort((-values.real, np.sign(values.imag), *keys))


class Linearisation:
    """An equation without a time derivative is read as the flow that damps short waves."""

    def __init__(self, discrete: Discrete, symmetries: Symmetries, point: Point) -> None:
        self._discrete, self._point, equations = discrete, point, discrete.equations
        self._pencil, self._action = discrete.at(point.values).pencil, discrete.action(point)
        self._phases = 1.0 if equations.generic.evolves else discrete.by_unknown(equations.phases)
        self._null = tangents(discrete, symmetries, point)[0]

    def _rates(self, changes: Array) -> Array:
        discrete = self._discrete
        inside = discrete.confined(changes)
        rates = discrete.confined(self._pencil.unweigh(self._action(inside) / self._phases))
        return rates if inside is changes else rates - discrete.stiffest * (changes - inside)

    @cached_property
    def rate(self) -> float:
        """The spectral radius of the sizes of the blocks, which no unknown's unit changes."""
        discrete, point = self._discrete, self._point
        terms = discrete.principal, discrete.linear(point.values), discrete.nonlinear_action(point)
        sizes = np.max([discrete.block_sizes(term, point.state) for term in terms], axis=0)
        if inertia := discrete.equations.generic.inertia:
            sizes /= discrete.block_sizes(discrete.system.assembler(inertia), point.state).max(1)[
                :, None
            ]
        return float(np.abs(np.linalg.eigvals(sizes)).max()) or 1.0

    @cached_property
    def _in_tail(self) -> Array:
        packing, space = self._discrete.packing, self._discrete.space
        mask = np.zeros(packing.shape, bool)
        for axis, frame in enumerate(space, -len(space)):
            for part in tail_modes(frame, axis):
                mask[part] = True
        return packing.spread(mask)

    def _is_mode(self, vectors: Array) -> Array:
        tail, whole = (np.linalg.norm(v, axis=1) for v in (vectors[:, self._in_tail], vectors))
        return np.asarray(tail < SPREAD * whole)

    @property
    def is_exhaustive(self) -> bool:
        """Whether `modes` computes all the eigenvalues."""
        discrete = self._discrete
        return discrete.packing.size <= (_DENSE_ON_LINE if len(discrete.space) == 1 else _DENSE)

    def suspects(self, center: complex, radius: float) -> Seeds:
        """The fastest growing of all the modes in the lowest functions, outside a known disc.

        An iteration from the slow modes need not come upon an instability of high frequency.
        """
        discrete, packing = self._discrete, self._discrete.packing
        degrees = sum(np.ix_(*(f.family.degrees(f.size) / f.size for f in discrete.space)))
        lowest = np.argsort(packing.spread(np.asarray(degrees)), kind="stable")[:_SURVEYED]
        basis = np.zeros((len(lowest), packing.size))
        basis[range(len(lowest)), lowest] = 1
        action = discrete.packed(self._rates)
        images = [action(basis[part])[:, lowest] for part in chunks(len(basis), 8 * packing.size)]
        values, mixtures = np.linalg.eig(np.concatenate(images).T)
        grows = (values.real > _TIE * self.rate) & (np.abs(values) < _SLOW * self.rate)
        grows &= np.abs(values - center) >= radius
        chosen = [k for k in np.argsort(-values.real) if grows[k] and values[k].imag >= 0]
        parts = np.stack([mixtures.real, mixtures.imag]).T[chosen[:_SUSPECTS]].swapaxes(1, 2)
        return Seeds(discrete.space, packing.unpack(parts @ basis))

    def modes(self, count: int, near: complex | None, earlier: Sequence[Seeds]) -> Modes:
        """At least the `count` first. Those of `earlier` spaces or states start an iteration."""
        discrete = self._discrete
        if self.is_exhaustive:
            values, vectors = self._all(near)
            converged = np.ones(len(values), bool)
        else:
            values, vectors, converged = self._some(count + _SPARE, near, earlier)
        is_mode = self._is_mode(vectors)
        kept = np.flatnonzero(is_mode)[: count + _LOOKED_AT]
        kept = np.union1d(kept, np.arange(min(count + _SPARE, len(values))))
        parts = discrete.packing.unpack(np.stack([vectors[kept].real, vectors[kept].imag], axis=1))
        shapes = dict(zip(kept.tolist(), parts, strict=True))
        return Modes(discrete.space, values, shapes, is_mode, converged, len(self._null), self.rate)

    def _order(self, values: Array, near: complex | None) -> Array:
        return ordering(values, near, _TIE * self.rate)

    def _shifted_inverse(self, shift: float) -> Function:
        """(M⁻¹J − shift)⁻¹ modulo the tangents, by a bordered matrix."""
        null, size = self._null * self.rate, self._discrete.packing.size
        matrix = matrix_of(self._discrete.packed(self._rates), size) - shift * np.eye(size)
        whole = np.block([[matrix, null.T], [null, np.zeros((len(null),) * 2)]])
        solve = Factors(whole, np.ones(len(whole)))
        return lambda vectors: solve(np.pad(vectors, ((0, 0), (0, len(null)))))[:, :size]

    def _all(self, near: complex | None) -> tuple[Array, Array]:
        """From the shifted inverse, whose rounding is relative to the slow rates."""
        shift, size = (near or 0.0).real + _BESIDE * self.rate, self._discrete.packing.size
        try:
            inverses, vectors = np.linalg.eig(self._shifted_inverse(shift)(np.eye(size)).T)
        except np.linalg.LinAlgError as error:
            raise SolveError("the eigenvalues did not converge") from error
        kept = np.argsort(np.abs(inverses))[len(self._null) :]
        values = shift + 1 / inverses[kept].astype(complex)
        order = self._order(values, near)
        return values[order], vectors.T[kept[order]]

    def _some(
        self, count: int, near: complex | None, earlier: Sequence[Seeds]
    ) -> tuple[Array, Array, Array]:
        discrete, packing = self._discrete, self._discrete.packing
        if is_direct(discrete):
            inverse = self._shifted_inverse((near or 0.0).real + _BESIDE * self.rate)
        else:
            approximate = discrete.inverse(self._point)
            inverse = discrete.packed(lambda r: approximate(self._pencil.weigh(r) * self._phases))
        # Smooth noise where the state is, which has a share in every slow mode.
        random = packing.unpack(noise((count, packing.size)))
        envelope = np.abs(discrete.sampled(discrete.shape_of(self._point.state)))
        start = packing.pack(discrete.state_of(envelope * discrete.sampled(random)))
        start = np.concatenate(
            [
                inverse(inverse(start) * self.rate),
                packing.pack(discrete.confined(self._point.state))[None],
            ]
        )
        for space, shapes in (seeds for seeds in earlier if len(seeds.shapes)):
            known = discrete.confined(transfer(space, discrete.space, shapes[:count], 0))
            start = np.concatenate([start, packing.pack(known).reshape(-1, packing.size)])
        partner = None if discrete.equations.real else discrete.packed(lambda v: 1j * v)
        problem = Eigenproblem(discrete.packed(self._rates), null=self._null, partner=partner)
        allowed = _OF_TOLERANCE * discrete.equations.tolerance
        goal = SteadyValues(
            count,
            lambda values: self._order(values, near),
            lambda values: allowed * np.maximum(np.abs(values), self.rate / 10),
            inverse,
            self._is_mode,
        )
        values, vectors, *_ = davidson(problem, start, goal)
        return values + 0j, vectors, goal.converged

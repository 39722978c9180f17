"""The cheapest way to the eigenpairs of a pencil."""

import numpy as np

from sobspec._arrays import EPS, Array, Function, length
from sobspec._bases.frame import Space
from sobspec._bases.matrices.band import dense
from sobspec._galerkin.certificate import has_symmetry, noise
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.solvers import Pencil, SolveError
from sobspec._galerkin.spectra.davidson import davidson
from sobspec._galerkin.spectra.direct import nearest, outright
from sobspec._galerkin.spectra.factors import is_affordable
from sobspec._galerkin.spectra.goals import AccurateModes, untangled
from sobspec._galerkin.spectra.mean_field import MeanField
from sobspec._galerkin.spectra.pieces import field_of, sides
from sobspec._galerkin.spectra.real_form import RealForm
from sobspec._galerkin.spectra.subspace import Eigenproblem, in_field
from sobspec._galerkin.spectra.wanted import Wanted, ordering

# Unknowns that are solved for outright, in about the time that an iteration would take: on the line
# and in more dimensions, each for any matrix and for a Hermitian one.
_LARGEST_DENSE = ((600, 2400), (300, 400))
_LARGEST_DENSE_NEAR = 260  # of any matrix, if a target tells shift and invert where to look
_FACTORISED_FIRST = 700  # unknowns: an iteration without symmetry may take longer to fail
_DENSE_SHARE = 1 / 8  # of all modes: so many are found faster outright, whatever the size
# Of the equation's terms: a shift is set beside its target, which may be a rate, by the first.
# A mean field tells rates apart by about the second, and the lowest ones by the third.
_BESIDE, _MEAN_FIELD_GAP, _LOWEST_GAP = 1e-5, 0.02, 0.2
_ASYMMETRY = 4 * EPS  # of a factor: what the rounding of a Hermitian one leaves
_AT_ONCE = 2**15  # coefficients to which an operator is applied, lest its grid leave the cache


def is_hermitian(pencil: Pencil) -> bool:
    return _is_self_adjoint(pencil.operator) and (not pencil.gram or _is_self_adjoint(pencil.gram))


def _is_self_adjoint(operator: Operator) -> bool:
    """To rounding. That each piece is so by itself is cheap to see, and is usually the case."""
    in_space = len(operator.shape) > 2 and not operator.reduced
    return (in_space and all(map(_is_symmetric, operator.pieces))) or has_symmetry(operator, 1)


def _is_symmetric(piece: Piece) -> bool:
    """Whether it is a real field, or none, between matrices that are each other's adjoints."""
    if piece.row != piece.column or np.iscomplexobj(field_of(piece)):
        return False
    for axis in range(len(piece.factors)):
        outer, inner = sides(piece, axis)
        if outer is None:
            if inner is not None:
                return False
            continue
        own, other = dense(outer), dense(outer if inner is None else inner).conj().T
        if not length(own - other) <= _ASYMMETRY * length(own):
            return False
    return True


def eigenpairs(
    pencil: Pencil, wanted: Wanted, start: Array | None = None, space: Space | None = None
) -> tuple[Array, Array]:
    """Rates E with A v = −E G v, in order, and their modes: those wanted, and some that follow.

    `start` holds guesses at the modes. With the `space`, a real operator in complex functions is
    solved in real arithmetic. An iteration gives its best, which the caller has to judge.
    """
    operator, hermitian = pencil.operator, is_hermitian(pencil)
    count, largest = wanted.number + wanted.spare, _LARGEST_DENSE[not pencil.is_line][hermitian]
    if wanted.near is not None and not hermitian:
        largest = min(largest, _LARGEST_DENSE_NEAR)
    is_small = operator.size <= max(largest, count / _DENSE_SHARE)
    # The real form has no bands, which factorisations would miss.
    form = RealForm.of(pencil, space) if space and (is_small or not pencil.is_direct) else None
    if form:
        pencil, aims = form.pencil, wanted.aims
        wanted = wanted._replace(aims=aims and (lambda states: aims(form.back(states))))
        start = None if start is None or is_small else form.forth(start)
    if is_small:
        values, rows = outright(pencil, count, wanted.near, hermitian)
    else:
        values, rows = _iterated(pencil, wanted, hermitian, start)
    finite = np.flatnonzero(np.isfinite(values))
    order = finite[ordering(values[finite], wanted.near)]
    states = rows[order].reshape(-1, *operator.shape)
    return values[order], form.back(states) if form else states


def _iterated(
    pencil: Pencil, wanted: Wanted, hermitian: bool, start: Array | None
) -> tuple[Array, Array]:
    """By Davidson's method; by shift and invert if that fails, or is cheap and seeks no minima."""
    size, gram = pencil.operator.size, pencil.gram
    if start is None or not start.any():
        start = noise(pencil.operator.shape)[None]
    definite = gram is None or bool((np.vecdot(*_flat(start, gram(start))).real > 0).all())
    lowest = hermitian and definite and wanted.near is None
    shift = complex(wanted.below if wanted.near is None else wanted.near + _BESIDE * wanted.rate)
    is_cheap = pencil.is_direct or (not hermitian and size <= _FACTORISED_FIRST)
    if not pencil.is_line and (lowest or not is_cheap):
        aimed = wanted if lowest else wanted._replace(near=shift if shift.imag else shift.real)
        try:
            values, rows, converged = _matrix_free(pencil, aimed, hermitian and definite, start)
            if converged or not is_affordable(pencil):
                return values, rows
        except np.linalg.LinAlgError as error:
            if not is_affordable(pencil):
                raise SolveError("the eigenvalue iteration broke down") from error
    return nearest(pencil, wanted.number + wanted.spare, shift, hermitian, start.reshape(-1, size))


def _flat(*stacks: Array) -> list[Array]:
    return [stack.reshape(len(stack), -1) for stack in stacks]


def _matrix_free(
    pencil: Pencil, wanted: Wanted, hermitian: bool, start: Array
) -> tuple[Array, Array, bool]:
    operator, near = pencil.operator, wanted.near
    mean_field = MeanField(pencil, start[: wanted.number])
    rate = wanted.rate or length(operator(start)) / length(pencil.weigh(start))

    def on_rows(f: Function, sign: float = 1.0) -> Function:
        def apply(rows: Array) -> Array:
            stack, step = rows.reshape(-1, *operator.shape), max(_AT_ONCE // operator.size, 1)
            images = [f(stack[k : k + step]) for k in range(0, len(stack), step)]
            return np.asarray(sign * np.concatenate(images).reshape(rows.shape))

        return apply

    def precondition(rows: Array, shifts: Array) -> Array:
        gap = rate * (_LOWEST_GAP if near is None else _MEAN_FIELD_GAP)
        return mean_field(rows, shifts, gap, near is None)

    products = mean_field.modes(wanted.number + wanted.spare, near)
    dtype = np.result_type(operator.dtype, (pencil.gram or operator).dtype, near or 0.0)
    rows = np.concatenate([in_field(part, dtype) for part in (*_flat(start), products)])
    gram = on_rows(pencil.gram) if pencil.gram else None
    problem = Eigenproblem(on_rows(operator, -1.0), gram, hermitian)
    aims = wanted.aims
    if aims is not None:
        wanted = wanted._replace(aims=lambda rows: aims(rows.reshape(-1, *operator.shape)))
    goal = AccurateModes(wanted, precondition, hermitian)
    pairs = untangled(problem, davidson(problem, rows, goal), wanted.rate)
    return pairs.values, pairs.vectors, goal.is_met

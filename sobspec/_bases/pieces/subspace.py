"""The series on an axis of pieces that are smooth enough at the joints and meet the conditions.

Both are linear constraints C a = g on the values and derivatives at the ends of the pieces. The
Galerkin equations live where C a = 0. That space has two bases. The orthogonal projection P keeps
coefficients orthonormal. The columns of Z are local instead: hat functions across the joints, and
bubbles that vanish at the ends of their piece, which for H¹ are the integrated Legendre
polynomials P_j − P_(j−2). In those the matrices are sparse (Szabó and Babuška, Finite Element
Analysis, 1991; Shen, SIAM J. Sci. Comput. 15, 1994).
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import null_space

from sobspec._arrays import EPS, Array, Function
from sobspec._bases.frame import Frame
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.pieces.chain import Chain
from sobspec._errors import InputError

_NOISE = 64 * EPS  # of the terms of a sum: a smaller entry of a sparse matrix is zero

# One derivative of one unknown at one end of a piece: (unknown, piece, side, order).
_Jet: TypeAlias = tuple[int, int, int, int]


class EndCondition(NamedTuple):
    """Σ factor · ∂^order u_unknown is given at one end, for the (unknown, order, factor) listed."""

    side: int
    terms: tuple[tuple[int, int, complex], ...]


def subspace(
    frame: Frame, smoothness: Sequence[int], conditions: Sequence[EndCondition]
) -> "Subspace | None":
    """That of a frame, unless its functions are smooth and have no ends."""
    family = frame.family
    return Subspace(family, frame, smoothness, conditions) if isinstance(family, Chain) else None


class Subspace:
    """Along one axis, for all the unknowns. `smoothness` is each one's k, for H^k."""

    def __init__(
        self,
        chain: Chain,
        frame: Frame,
        smoothness: Sequence[int],
        conditions: Sequence[EndCondition],
    ) -> None:
        self._chain, self._size, self._count = chain, frame.size, len(smoothness)
        self.smoothness = max(smoothness)
        self._slots, last = chain.slots(frame.size), chain.strands - 1
        self._rows: list[dict[_Jet, complex]] = [
            {
                (u, side * last, side, order): factor * frame.scale ** -(order + 0.5)
                for u, order, factor in terms
            }
            for side, terms in conditions
        ]
        self._given = len(self._rows)
        self._rows += [
            {(u, before, 1, order): 1.0, (u, after, 0, order): -1.0}
            for before, after in chain.junctions
            for u, k in enumerate(smoothness)
            for order in range(k)
        ]
        # With a derivative go all lower ones, so that consecutive degrees can always match them.
        jets = {(*jet[:3], k) for row in self._rows for jet in row for k in range(jet[3] + 1)}
        self._jets: dict[tuple[int, int], list[_Jet]] = {}
        for jet in sorted(jets):
            self._jets.setdefault(jet[:2], []).append(jet)
        if any(len(self._slots[p]) <= len(own) for (_, p), own in self._jets.items()):
            raise InputError(
                f"{frame.size} functions are too few for {chain.strands} pieces and their ends.",
                "Raise basis.size or basis.max_size, or leave them out.",
                "basis",
            )

    @cached_property
    def _constraints(self) -> Array:
        """C, transposed: of shape (unknowns, n, constraints)."""
        values = [value for row in self._rows for value in row.values()]
        matrix = np.zeros((self._count, self._size, len(self._rows)), np.result_type(*values, 1.0))
        for k, row in enumerate(self._rows):
            for (u, p, side, order), factor in row.items():
                matrix[u, :, k] += factor * self._chain.trace(p, side, order, self._size)
        return matrix

    @cached_property
    def _normals(self) -> Array:
        """An orthonormal basis Q of the columns of Cᴴ, in the same shape, so that P = 1 − Q Qᴴ."""
        q = np.zeros_like(self._constraints)
        for group, rows in self._groups:  # each apart, so that unknowns mix only where they must
            if rows:
                part = self._constraints[group][..., rows].conj()
                own = np.linalg.qr(part.reshape(-1, len(rows)))[0]
                q[np.ix_(group, range(self._size), rows)] = own.reshape(part.shape)
        return q

    @cached_property
    def _groups(self) -> list[tuple[list[int], list[int]]]:
        """The sets of unknowns that conditions tie together, each with its constraints."""
        label = list(range(self._count))
        for row in self._rows:
            tied = {label[jet[0]] for jet in row}
            label = [min(tied) if old in tied else old for old in label]
        return [
            (
                [u for u in range(self._count) if label[u] == name],
                [k for k, row in enumerate(self._rows) if label[next(iter(row))[0]] == name],
            )
            for name in sorted(set(label))
        ]

    def projection(self, unknown: int) -> Piecewise:
        """P for an unknown that no condition ties to another."""
        q = self._normals[unknown][
            :, next(rows for group, rows in self._groups if unknown in group)
        ]
        return Piecewise.outer(self._slots, -q, q.conj().T, 1.0)

    def excess(self, states: Array) -> Array:
        """1 − P times states of shape (..., unknowns, n)."""
        q = self._normals.reshape(self._count * self._size, -1)
        return np.reshape(states.reshape(-1, len(q)) @ q.conj() @ q.T, states.shape)

    @cached_property
    def lifts(self) -> Array:
        """For each condition a state that gives it 1, and every other constraint 0.

        It has the lowest degrees that can do so, since the operator is applied to it.
        """
        lifts = np.zeros((self._given, self._count, self._size), self._constraints.dtype)
        for numbers, jets, matrix in self._ends():
            scales = np.abs(matrix).max(axis=1)
            for jet, factors in zip(jets, np.linalg.pinv((matrix.T / scales).T), strict=True):
                own = self._jets[jet[:2]]
                dual = self._bubbles(jet[1], own)[1][:, own.index(jet)]
                places = np.array(numbers)[:, None], jet[0], self._slots[jet[1]][: len(own)]
                lifts[places] += np.outer(factors / scales, dual)
        return lifts

    def lifted(self, states: Array) -> Array:
        """The sum of the lifts that has the values of states (..., unknowns, n) on the edges."""
        values = np.tensordot(states, self._constraints[..., : self._given], 2)
        return np.tensordot(values, self.lifts, 1)

    @cached_property
    def basis(self) -> Any:
        """Z as a sparse array with unit columns. Along its rows the unknown runs fastest."""
        from scipy import sparse

        rows, columns, values, done = [], [], [], 0
        duals: dict[_Jet, tuple[Array, Array]] = {}
        for u in range(self._count):
            for p, slot in enumerate(self._slots):
                jets, places = self._jets.get((u, p), []), slot * self._count + u
                bubbles, own = self._bubbles(p, jets)
                duals |= {jet: (places[: len(jets)], own[:, k]) for k, jet in enumerate(jets)}
                first = np.arange(len(bubbles))[:, None]
                rows.append(places[first + np.arange(len(jets) + 1)].ravel())
                columns.append(np.repeat(done + first, len(jets) + 1))
                values.append(bubbles.ravel())
                done += len(bubbles)
        for combination in self._free_jets():
            for jet, factor in combination.items():
                rows.append(duals[jet][0])
                columns.append(np.full(len(rows[-1]), done))
                values.append(factor * duals[jet][1])
            done += 1
        where = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csc_array((np.concatenate(values), where), (self._count * self._size, done))
        lengths = np.sqrt(np.add.reduceat(np.abs(matrix.data) ** 2, matrix.indptr[:-1]))
        matrix.data /= np.repeat(lengths, np.diff(matrix.indptr))
        return matrix

    @cached_property
    def gram(self) -> Any:
        """Zᴴ Z."""
        return self.adjoint @ self.basis

    @cached_property
    def unweigh(self) -> Function:
        """(Zᴴ Z)⁻¹ times columns."""
        from scipy.sparse.linalg import splu

        solve = splu(self.gram.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve
        if self.gram.dtype.kind == "c":
            return lambda b: np.asarray(solve(b + 0j))
        return lambda b: solve(b.real) + 1j * solve(b.imag) if b.dtype.kind == "c" else solve(b)

    @cached_property
    def adjoint(self) -> Any:
        """Zᴴ."""
        return self.basis.conj().T

    def local(self, columns: Array) -> Array:
        """The c for which Z c is nearest to each column."""
        return self.unweigh(self.adjoint @ columns)

    def _bubbles(self, p: int, jets: list[_Jet]) -> tuple[Array, Array]:
        """A piece's bubbles, each on consecutive degrees, and the duals of its jets."""
        n, r = len(self._slots[p]), len(jets)
        if not r:
            return np.ones((n, 1)), np.zeros((0, 0))
        traces = np.array([self._chain.pieces[p].trace(*jet[2:], n) for jet in jets])
        windows = np.moveaxis(np.lib.stride_tricks.sliding_window_view(traces, r + 1, 1), 1, 0)
        windows = windows / np.abs(windows).max(axis=2, keepdims=True)
        lower = -np.linalg.solve(windows[..., :r], windows[..., r:])[..., 0]
        lower[np.abs(lower) < _NOISE] = 0
        return np.column_stack([lower, np.ones(n - r)]), np.linalg.inv(traces[:, :r])

    def _free_jets(self) -> list[dict[_Jet, complex]]:
        """A basis of the values at the ends that the constraints allow, each at one place."""
        found: list[dict[_Jet, complex]] = [
            dict.fromkeys(row, 1.0) for row in self._rows[self._given :]
        ]
        for _, jets, matrix in self._ends():
            free = null_space(matrix / np.abs(matrix).max(axis=1, keepdims=True))
            found += [dict(zip(jets, vector, strict=True)) for vector in free.T]
        return found

    def _ends(self) -> Iterator[tuple[list[int], list[_Jet], Array]]:
        """For each end with conditions: their numbers, its jets, and their matrix on those."""
        taken = {jet for row in self._rows[self._given :] for jet in row}
        every = [jet for own in self._jets.values() for jet in own if jet not in taken]
        for side in (0, 1):
            numbers = [k for k in range(self._given) if next(iter(self._rows[k]))[2] == side]
            jets = [jet for jet in every if jet[2] == side]
            if numbers:
                yield (
                    numbers,
                    jets,
                    np.array([[self._rows[k].get(j, 0.0) for j in jets] for k in numbers]),
                )

    def reduced(self, parts: Sequence[tuple[int, int, Piecewise]]) -> tuple[Any, Array]:
        """Zᴴ A Z as a sparse array, for the A with the given (row, column, block).

        Also the size of the terms in each diagonal entry, which its rounding is relative to.
        """
        from scipy import sparse

        z, count = self.basis, self._count
        rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for i, j, matrix in parts:
            for slot, block in zip(matrix.slots, matrix.blocks, strict=True):
                r, c = np.nonzero(block)
                rows.append(slot[r] * count + i)
                columns.append(slot[c] * count + j)
                values.append(block[r, c])
        where = np.concatenate(rows), np.concatenate(columns)
        blocks = sparse.csr_array((np.concatenate(values), where), (z.shape[0],) * 2)
        adjoint, moduli = self.adjoint, abs(z)
        total, bound = adjoint @ (blocks @ z), moduli.T @ (abs(blocks) @ moduli)
        for i, j, matrix in parts:
            if len(matrix.right):
                left = self._traces(matrix.left, i, adjoint, moduli.T)
                right = self._traces(matrix.right.T, j, z.T, moduli.T).T
                total, bound = total + left @ right, bound + abs(left) @ abs(right)
        sizes = np.sqrt(np.maximum(bound.max(axis=1).toarray().ravel() * _NOISE, bound.diagonal()))
        total = sparse.csr_array(total.multiply(abs(total) > _NOISE * bound))
        return total, sizes

    def _traces(self, vectors: Array, unknown: int, basis: Any, moduli: Any) -> Any:
        """The basis times columns of one unknown, without the rounding where bubbles vanish."""
        from scipy import sparse

        whole = np.zeros((self._size, self._count, vectors.shape[1]), vectors.dtype)
        whole[:, unknown] = vectors
        flat = whole.reshape(self._size * self._count, -1)
        found = basis @ flat
        return sparse.csr_array(found * (np.abs(found) > _NOISE * (moduli @ np.abs(flat))))

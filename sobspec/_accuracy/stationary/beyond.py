"""The part of a stationary state's residual that even a larger space lacks.

A fine lattice puts its product with the state there, without crossing the last functions. Such
waves are shorter than any in the space, so the symbol at the shortest bounds their response.
"""

from functools import cached_property

import numpy as np

from sobspec._arrays import Array, Function, length
from sobspec._bases.frame import Frame
from sobspec._bases.matrices.band import entries
from sobspec._equations.multipliers.operator import symbol_of
from sobspec._equations.terms import Term
from sobspec._expressions.algebra import multiply
from sobspec._expressions.operators import OPERATORS
from sobspec._expressions.tree import Node
from sobspec._galerkin.assembly import finite
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.grid import Grid
from sobspec._galerkin.system import System

_POINTS = 2**21  # of all the states that are on the grid at once
_TABULATED = 2**19  # entries: a larger table leaves the cache, and costs more than it saves
_VANISHED = 1e-11  # of a mode's largest unknown: less is noise, with no shape to measure
_MIXTURES = 4  # one of them has a third of its share of a given mode, 99 times in a hundred


class Beyond:
    """Measures that part for states in one system's space."""

    def __init__(self, system: System) -> None:
        self._model, self._space = system.model, system.space
        self._assembler = system.assembler
        self._shortest = np.array([_wave_number(frame) for frame in self._space])

    def __call__(self, values: Array, states: Array, negligible: float) -> tuple[Array, Array]:
        """For each mode, the relative error that it causes, and that of a Hermitian eigenvalue.

        The second is ‖r‖²/ω, by second-order perturbation theory, and is absolute. Random mixtures
        stand for many modes, if they show that the error is `negligible` in all.
        """
        count = len(states)
        if self._grid is None:
            return np.zeros(count), np.zeros(count)
        sizes = np.array([[length(part) for part in state] for state in states])
        states = (states.T * (sizes > _VANISHED * sizes.max(axis=1, keepdims=True)).T).T
        if count > _MIXTURES:
            mixtures = np.tensordot(noise((_MIXTURES, count)), states, 1)
            found = self._measured(self._grid, np.full(_MIXTURES, np.abs(values).max()), mixtures)
            height, energy = found.max(axis=1) * [count**0.5, count]
            if height < negligible:
                return np.full(count, height), np.full(count, energy)
        step = max(_POINTS // self._grid.weights.size, 1)
        parts = [
            self._measured(self._grid, values[k : k + step], states[k : k + step])
            for k in range(0, len(states), step)
        ]
        heights, energies = np.concatenate(parts, axis=1)
        return heights, energies

    @cached_property
    def _grid(self) -> Grid | None:
        """A grid that resolves the coefficients, if any is no polynomial."""
        model, space = self._model, self._space
        rows = (*model.linear, *(model.inertia or ()))
        functions = [node for row in rows for term in row for node in _functions(term)]
        if not functions or not all(frame.family.pointwise for frame in space):
            return None
        return self._assembler.grid(functions, [frame.size for frame in space])

    def _measured(self, grid: Grid, values: Array, states: Array) -> Array:
        model, (synthesise, analyse) = self._model, self._transforms(grid, len(states))
        samples, weights, count = synthesise(states), grid.weights.ravel(), len(states)
        moduli = np.abs(samples).reshape(count, len(model.unknowns), -1)
        peak, mass = moduli.max(axis=(1, 2)), (moduli**2).sum(axis=1) @ weights
        found = np.zeros((2, count))
        for k, row in enumerate(model.linear):
            lost, stiffness, wall = np.zeros(moduli[:, 0].shape), np.zeros(count), np.zeros(1)
            inertia = model.inertia[k] if model.inertia else ()
            for terms, factor in ((row, np.ones(count)), (inertia, np.abs(values))):
                for (column, gain), coefficient in self._gathered(grid, terms).items():
                    product = coefficient * samples[:, column]
                    stiffness += factor * gain * np.abs(product).reshape(count, -1).max(axis=1)
                    if np.ndim(coefficient):
                        rest = np.abs(product - synthesise(analyse(product))).reshape(count, -1)
                        lost += gain * factor[:, None] * rest
                    if terms is row and (column, gain) == (k, 1.0):  # it stiffens where it is large
                        wall = np.abs(np.broadcast_to(coefficient, grid.shape)).ravel()
            response = np.nan_to_num(lost / (stiffness[:, None] + peak[:, None] * wall))
            energy = peak * ((response * lost) @ weights) / mass
            found = np.maximum(found, [self._height(response, weights), energy])
        return found

    def _transforms(self, grid: Grid, count: int) -> tuple[Function, Function]:
        """Synthesis and analysis: on the line without a table, if a few rows would not repay it."""
        frame, line = self._space[0], grid.axes[0]
        is_dear = frame.family.fast_transform or frame.size * len(line.points) > _TABULATED
        if len(self._space) > 1 or count > _MIXTURES or not is_dear:
            return grid.synthesise, grid.analyse
        z = line.points - frame.center
        weights = line.weights * np.conj(frame.envelope(z))
        return (
            lambda series: frame.evaluate(series, line.points),
            lambda samples: frame.family.moments(samples * weights, z / frame.scale, frame.size),
        )

    def _gathered(self, grid: Grid, terms: tuple[Term, ...]) -> dict[tuple[int, float], Array]:
        """The sum of the coefficients of each unknown and each symbol at the shortest wave."""
        model = self._model
        found: dict[tuple[int, float], Array] = {}
        for term in terms:
            gain = 1.0
            for op, operand in term.chain:
                if op in OPERATORS:
                    gain *= float(abs(symbol_of(op, operand, self._shortest, model.coordinates)))
            coefficient = term.scalar * finite(multiply(*_functions(term)), grid.variables)
            coefficient = (
                coefficient * self._off_poles(grid) if np.ndim(coefficient) else coefficient
            )
            key = model.unknowns.index(term.unknown), gain
            found[key] = found[key] + coefficient if key in found else coefficient
        return found

    def _off_poles(self, grid: Grid) -> Array | float:
        """A factor that takes out Coulomb and centrifugal poles, which cancel between the terms."""
        factor: Array | float = 1.0
        for axis, (x, frame) in enumerate(zip(grid.variables.values(), self._space, strict=True)):
            for side in self._model.domain.poles(axis):
                factor = factor * ((x - frame.ends[side]) / frame.scale) ** 2
        return factor

    def _height(self, rest: Array, weights: Array) -> Array:
        """Of each row. On the line a spike acts as if it were spread over the shortest wave."""
        spread = self._shortest[0] * (rest @ weights) if len(self._space) == 1 else np.inf
        return np.asarray(np.minimum(rest.max(axis=1), spread))


def _functions(term: Term) -> list[Node]:
    """The coefficients of a term that are no polynomials."""
    return [node for op, node in term.chain if op == "function" and isinstance(node, Node)]


def _wave_number(frame: Frame) -> float:
    """The root mean square wave number of the frame's most oscillatory function.

    Pieces resolve far shorter waves at their ends than elsewhere, which says nothing of the rest.
    """
    if frame.family.broken:
        return float(np.pi / np.median(np.diff(frame.points(frame.size))))
    columns = entries(frame.family.derivative(frame.size))
    return float(np.linalg.norm(columns, axis=0).max()) / frame.scale

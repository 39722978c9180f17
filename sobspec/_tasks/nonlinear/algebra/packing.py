"""States as real vectors."""

from math import prod

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import conjugate
from sobspec._errors import InputError
from sobspec._galerkin.system import System


class Packing:
    """An isometry between the states of a system and real vectors, with any leading axes.

    A complex solution has twice as many real numbers as coefficients. A real one in complex
    functions has just as many: conj(φ_j) = d_j φ_k pairs the coefficients, so that b = a/√d has
    b_k = conj(b_j), and Hartley's Re b + Im b holds both.
    """

    def __init__(self, system: System) -> None:
        self._system, self.shape = system, system.shape
        self._kept: Array | slice = slice(None)
        self._turn: Array | None = None
        if system.real and system.dtype is complex:
            pairing = conjugate(system.space, np.ones(self.shape, complex))
            if pairing is None:
                raise InputError(
                    "the basis lacks the conjugates of some of its functions, which a real "
                    "stationary state needs.",
                    "Change basis.size by one, and leave out basis.carrier.",
                    "basis",
                )
            self._turn = (1 + 1j) * np.sqrt(pairing + 0j)
            if not pairing.all():  # a function without a partner has no part in a real state
                self._kept = np.flatnonzero(pairing)
        self.size = len(self.spread(np.zeros(self.shape)))

    def spread(self, numbers: Array) -> Array:
        """Real numbers that broadcast against a state, as one for each entry of a vector."""
        flat = np.broadcast_to(numbers, self.shape).ravel()[self._kept]
        return flat if self._system.real else np.repeat(flat, 2)

    def pack(self, states: Array) -> Array:
        if self._turn is not None:
            states = self._turn.conj() * self._system.realified(states)
        flat = states.reshape(*states.shape[: -len(self.shape)], prod(self.shape))
        if self._system.real:
            return flat.real[..., self._kept]
        return np.ascontiguousarray(flat, complex).view(float)

    def unpack(self, vectors: Array) -> Array:
        if not self._system.real:
            vectors = np.ascontiguousarray(vectors).view(complex)
        elif isinstance(self._kept, np.ndarray):
            kept, vectors = vectors, np.zeros((*vectors.shape[:-1], prod(self.shape)))
            vectors[..., self._kept] = kept
        states = vectors.reshape(*vectors.shape[:-1], *self.shape)
        return states if self._turn is None else self._system.realified(self._turn * states)

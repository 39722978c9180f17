"""The boundary terms, the constraints and the driving of one Galerkin system, put together."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._equations.model import Model, Rows
from sobspec._galerkin.boundary.constraints import Constraints
from sobspec._galerkin.boundary.driving import Driving
from sobspec._galerkin.certificate import is_skew, noise
from sobspec._galerkin.norms import Product
from sobspec._galerkin.operator import Operator
from sobspec._galerkin.solvers import Pencil

_ROUNDING = 64 * EPS  # a state that breaks its constraints by no more is left as it is
_PROMPT = 1e6  # the least σ, in units of 1/duration, with which an edge follows its given value


class Confinement:
    """For a model, and the inner product that tests it in a space with pieces."""

    def __init__(self, model: Model, product: Product, times: Sequence[float]) -> None:
        self._model, self._product, self._times = model, product, times
        self.constraints = Constraints(model, product.assembler.space)

    @cached_property
    def rows(self) -> Rows:
        """L, with the boundary terms of the natural conditions."""
        linear = self._model.linear
        added = self._model.domain.boundary_terms(linear)[0]
        return tuple((*row, *more) for row, more in zip(linear, added, strict=True))

    @cached_property
    def driving(self) -> Driving:
        return Driving(self._model, self._product.assembler.space, self.constraints, self._times)

    def _weight(self, gram: Operator) -> tuple[Operator, float]:
        """P G P + g (1 − P), and that g: about the mean eigenvalue of G."""
        size = self._typical(restricted := self.constraints.restricted(gram))
        return self.constraints.beside(restricted, size), size

    def _typical(self, operator: Operator) -> float:
        """About the root mean square eigenvalue: from the square, as u and u_t differ in units."""
        probe = noise(operator.shape)
        return float((length(operator(operator(probe))) / length(probe)) ** 0.5)

    def pencil(
        self, gram: Operator | None, operator: Operator, plain: Callable[[], Operator]
    ) -> Pencil:
        """The confined one. `plain` gives A without the weights, to precondition with."""
        model, constraints = self._model, self.constraints
        gram, size = self._weight(gram) if gram else (None, 1.0)
        operator = constraints.restricted(operator)
        if model.end == model.start and self.driving.has_lift:  # σ times the lift is rounded
            rate = self._typical(operator) / max(operator.shape)
        elif model.end == model.start:  # beyond every eigenvalue
            rate = 2 * operator.size**0.5 * self._typical(operator)
        elif self.driving.has_lift:
            rate = max(self._typical(operator), size * _PROMPT / (model.end - model.start))
        else:  # a conserved norm stays conserved, and a certificate sees the equation alone
            rate = 0.0 if is_skew(operator) else self._typical(operator)
        return Pencil(
            gram,
            constraints.beside(operator, -rate),
            lambda: constraints.beside(constraints.restricted(plain()), -rate / size),
        )

    @cached_property
    def _unweigh(self) -> Callable[[Array], Array]:
        assert self._product.gram
        gram = self._weight(self._product.gram)[0]
        return Pencil(gram, gram).unweigh

    def _nearest(self, states: Array) -> Array:
        """The projection on the constraints, orthogonal in the product that tests."""
        confined, gram = self.constraints.confined(states), self._product.gram
        if length(excess := states - confined) <= _ROUNDING * length(states):
            return states
        if gram is None:
            return confined
        return np.asarray(confined + self._unweigh(self.constraints.confined(gram(excess))))

    def kept(self, states: Array) -> Array:
        """States from another space. On driven edges they keep the values that they have."""
        return states if self.driving.has_lift else self._nearest(states)

    def imposed(self, state: Array, t: float) -> Array:
        """The nearest state that meets the conditions at time t."""
        lift = self.driving.lift(t) if self.driving.has_lift else 0.0
        return np.asarray(self._nearest(state - lift) + lift)

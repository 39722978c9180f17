"""A stationary problem as F(u, p) = 0, with the numbers p that vary and the masses that are fixed.

For `steady`, p holds the free parameters and then the one that is followed. For `eigen` it holds
a Lagrange multiplier μ for each mass, and F = κ (μ u − G(u)). The factor κ has modulus 1, and
makes G positive on short waves.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sobspec._accuracy.tails import heights, remainder
from sobspec._adaptation.data import Data
from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._equations.model import Model, Rows
from sobspec._equations.multipliers.dispersion import wave_vectors
from sobspec._equations.posed import require_integrable
from sobspec._equations.problem import Problem, arguments_of, edges_of
from sobspec._equations.settings import DEFAULT_TOLERANCE, Settings
from sobspec._equations.survey import Survey, at_time
from sobspec._equations.symbol import eigenvalues, frozen
from sobspec._errors import InputError
from sobspec._expressions.tree import names, walk
from sobspec._galerkin.norms import L2
from sobspec._galerkin.transfer import transfer
from sobspec._tasks.nonlinear.limits import Limits

# A share of a parameter's range that has no special meaning. At its starting value, often 0, an
# equation may lack terms and have more symmetry.
_GENERIC = 0.0137
_LOWER = 1e-2  # of an energy: the error of a kernel's sketched symbol
_KEPT_MODELS = 8  # enough for an iterate, its neighbours in each parameter, and a trial step


class Point(NamedTuple):
    """A state of the shape (unknowns, n₁, ..., n_d) in its space, and the numbers p."""

    space: Space
    state: Array
    values: Array

    def on(self, space: Space) -> "Point":
        if space == self.space:
            return self
        return Point(space, transfer(self.space, space, self.state, 0), self.values)

    @property
    def tail(self) -> float:
        """What seems to lie beyond the basis, relative to the state, in the max norm."""
        peak, rest = heights(self.space, self.state, remainder(self.space, self.state))
        return rest / (peak or 1.0)


class Equations:
    """`generic` is the model at values of the parameters at which no term happens to vanish.

    Each row of `groups` marks the unknowns that one of the `masses` is summed over.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings, self._problem = settings, problem
        self.tolerance = settings.tolerance or DEFAULT_TOLERANCE
        self.has_multipliers = settings.task == "eigen"
        follow = settings.follow
        self.names = (*settings.free, *([follow.parameter] if follow else ()))
        self.start = np.array([problem.scope.parameter(name).value for name in self.names], float)
        self._models: dict[tuple[float, ...], tuple[Problem, Model]] = {}
        spans = np.where(self.start, np.abs(self.start), 1.0)
        if follow:
            spans[-1] = follow.to - self.start[-1]
        generic, guess = self.start + _GENERIC * spans, [at_time(n, 0.0) for n in problem.initial]
        self._limits: Limits | None = None
        self.problem, self.generic = self._posed(generic)
        self._require_supported()
        if guess and not self.has_multipliers and (limits := Limits.of(self.generic, guess)):
            self._limits, self._models, guess = limits, {}, limits.parts
            self._posed(self.start)  # whose limits are those nearest to the guess's
            self.generic = self._posed(generic)[1]
        domain = self.generic.domain
        self.guess = (
            Data(Survey(guess, problem.scope.naming.axes, "initial", domain)) if guess else None
        )
        # Whether 0 is no solution.
        self.is_driven = bool(self.generic.sources or self._limits)
        self.real = self.generic.real and (self.guess is None or self.guess.survey.real)
        self.real &= not (self.has_multipliers and _favours_waves(self.generic))
        count = len(problem.unknowns)
        self.masses = np.array(settings.masses or [settings.mass] * (settings.mass is not None))
        self.groups = np.eye(count) if settings.masses else np.ones((len(self.masses), count))
        if self._limits and len(self.masses):
            raise InputError(
                "a state with limits at infinity has no mass to fix.",
                "Leave it out.",
                "steady.mass",
            )

    def _require_supported(self) -> None:
        model, settings = self.generic, self.settings
        if model.depends_on_time:
            raise InputError(
                "an equation that depends on t has no stationary states.",
                "Remove t, or step the equation in time.",
                "equation",
            )
        if any(model.eigenvalue in names(node) for node in model.rest):
            raise InputError(
                f"the eigenvalue {model.eigenvalue} stands in a nonlinear term.",
                f"Give it a value under `parameters`, and use steady: {{free: {model.eigenvalue}}} "
                "with the mass.",
                "equation",
            )
        if settings.norm and settings.norm.weights != L2.weights:
            raise InputError(
                "nonlinear stationary states are tested in L2 only.", "Remove the key.", "norm"
            )
        if edges_of(self.problem)[0] != edges_of(self._problem)[0]:
            raise InputError(
                "the domain depends on a parameter that varies.",
                "Scale the coordinate, so that the parameter stands in the equation instead.",
                "domain",
            )
        require_integrable(model, 0.0)

    def conserving(self, groups: Array, masses: Array) -> None:
        """Fix masses that the equation conserves, and so leaves open."""
        self.groups, self.masses = groups, masses

    @property
    def squares(self) -> bool:
        """Whether a mass is ∫|u|², and not ∫u."""
        return self.has_multipliers or not self.real

    def posed(self, values: Array) -> tuple[Problem, Model]:
        """The problem and its model at these values of p."""
        return self._posed(values[: len(self.names)])

    def _posed(self, values: Array) -> tuple[Problem, Model]:
        if (key := tuple(values.tolist())) not in self._models:
            problem = self._problem
            if key:
                arguments = arguments_of(problem)
                arguments["parameters"] |= dict(zip(self.names, key, strict=True))
                problem = Problem(**arguments, eigenvalue=problem.eigenvalue)
            self._models = dict(list(self._models.items())[-_KEPT_MODELS:])
            model = Model(problem)
            self._models[key] = problem, self._limits.split(model) if self._limits else model
        return self._models[key]

    @cached_property
    def columns(self) -> list[int]:
        """The unknown that each equation determines: the choice with the highest derivatives."""
        model = self.generic
        orders = 0.1 * np.eye(len(model.unknowns))  # among equals, its own
        for row, terms in enumerate(model.linear):
            for column, name in enumerate(model.unknowns):
                own = [term.order + 0.5 for term in terms if term.unknown == name]
                orders[row, column] += max(own, default=0.0)
        return [int(k) for k in linear_sum_assignment(orders, maximize=True)[1]]

    @cached_property
    def principal(self) -> Rows:
        """For each equation, its linear terms of the highest order in that unknown."""
        model, rows = self.generic, []
        for terms, column in zip(model.linear, self.columns, strict=True):
            own = [term for term in terms if term.unknown == model.unknowns[column]]
            highest = max((term.order for term in own), default=0)
            rows.append(tuple(term for term in own if term.order == highest))
        return tuple(rows)

    @cached_property
    def phases(self) -> Array:
        """κ for each equation: 1 for u_t = u_xx, and i for i u_t = −u_xx."""
        model = self.generic
        lengths = np.array(model.scales.lengths)
        axes = zip(model.coordinates, model.domain.spans, lengths, strict=True)
        place = {name: span.inside(_GENERIC * width, width) for name, span, width in axes}
        rates = -frozen(model, self.principal, place, 1 / lengths).sum(axis=1)
        phases = np.where(rates, np.sign(rates), 1.0)
        return np.where(phases.real < 0, -1.0, 1.0) if self.real else phases


def _favours_waves(model: Model) -> bool:
    """Whether exp(ikx) may have less energy than any real state.

    It may if a multiplier's symbol is least away from 0, and the equation tells |u| from u.
    """
    has_modulus = any(part.op == "abs" for node in model.rest for part in walk(node))
    if not (has_modulus and any(not term.is_local for term in model.terms)):
        return False
    xi = wave_vectors(model.multipliers, model.scales.lengths)
    rows = tuple(tuple(term for term in row if not term.factors) for row in model.linear)
    energies = eigenvalues(-frozen(model, rows, {}, xi)).real.min(axis=1)
    return bool(energies.min() < energies[~xi.any(axis=1)].min() - _LOWER * abs(energies.min()))

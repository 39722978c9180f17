"""A problem without units, what is known of its solution, and the two as a `Case` in any units."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from closed_forms import Case, sech

TIGHTEST = 1e-11  # of all tolerances drawn
TRUTH_MARGIN = 10  # how many times more accurate than the tolerance the truth has to be
# Rounding, as a solver must expect it: the norm of a discrete operator is some 100 times the
# fastest rate of the solution, and x itself is rounded up to 100 widths from 0.
ROUNDING = 100 * np.finfo(float).eps
FAIRNESS = 10  # how far a tolerance stays above what rounding does

_FUNCTIONS = {"exp": np.exp, "sin": np.sin, "cos": np.cos, "tanh": np.tanh, "sech": sech, "i": 1j}
_IN_UNITS = {
    "z": "((x - c)/w)",
    "U": "(u/A)",
    "u_z": "(w*u_x)",
    "u_zz": "(w^2*u_xx)",
    "dz": "w*dx",
}


def least_tolerance(condition):
    """The tightest tolerance that is fair to ask of double precision.

    Let G(s, t) be the factor by which a relative error made at the time s has grown by the time t.
    The condition is the largest G(0, t) + rate ∫ G(s, t) ds, with the solution's fastest rate.
    """
    return max(TIGHTEST, FAIRNESS * ROUNDING * condition)


@dataclass
class Truth:
    exact: Callable  # of z and t
    features: list[tuple[float, float]]  # centres and widths
    condition: float = 1.0
    error: float = 0.0


@dataclass
class Model:
    """An equation for u(z, t), as `u_t = ...` or `i*u_t = ...`.

    The derivatives are u_z, u_zz and dz(...). Each term is linear in u, and its coefficient may
    depend on U, which is u measured in its unit.
    """

    equation: str
    initial: str
    parameters: dict[str, float]
    duration: float

    def __post_init__(self):
        self.left, self.right = self.equation.split(" = ")
        self.names = set(re.findall(r"\w+", self.right))
        self.is_wave, self.is_linear = self.left == "i*u_t", "U" not in self.names

    def function(self, text):
        """The expression as a function of its variables. Python reads it, and sobspec does not."""
        code = compile(text.replace("^", "**"), text, "eval")
        constants = _FUNCTIONS | self.parameters
        return lambda **variables: eval(code, constants, variables)

    def case(self, truth, w, c, A, T):
        """With the width w, the centre c, the height A and the duration T."""
        tau = T / self.duration

        def in_units(text):
            return re.sub(r"\w+", lambda name: _IN_UNITS.get(name[0], name[0]), text)

        return Case(
            f"{self.left} = ({in_units(self.right)})/tau",
            f"A*({in_units(self.initial)})",
            self.parameters | {"w": w, "c": c, "A": A, "tau": tau},
            lambda x, t: A * truth.exact((x - c) / w, t / tau),
            T,
            [(c + w * center, w * width) for center, width in truth.features],
            condition=truth.condition,
            truth_error=truth.error,
        )

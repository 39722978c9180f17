"""PDEs on the whole real line by Sobolev-orthonormal spectral methods.

State a `Problem`, and pass it to `solve`, `eigen` or `steady`; or `run` a configuration. Each
returns a `Solution`. `load` and `resume` open result files. `Basis` gives the bases themselves, and
`matrices` the Galerkin equations.

>>> import numpy as np
>>> import sobspec
>>> problem = sobspec.Problem("i*u_t = -u_xx/2 - abs(u)^2*u", initial="sech(x)")
>>> solution = sobspec.solve(problem, end=1, tolerance=1e-6, snapshots=1)
>>> print(np.abs(solution([0, 1])).round(4), solution.resolved)
[1.     0.6481] True

The examples in the help of each name assume these two imports.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sobspec._errors import AccuracyWarning, InputError
from sobspec._moved import forward_former_modules as _forward_former_modules

__version__ = "0.1.0"

_forward_former_modules()

__all__ = [
    "AccuracyWarning",
    "Basis",
    "InputError",
    "Problem",
    "Solution",
    "__version__",
    "eigen",
    "load",
    "matrices",
    "resume",
    "run",
    "solve",
    "steady",
]

# Each name is imported when it is first used, so that the command line starts without NumPy.
_HOMES = {
    "Basis": "_api.basis",
    "Problem": "_equations.problem",
    "Solution": "_api.solution",
    "eigen": "_api.solving",
    "load": "_api.stored",
    "matrices": "_api.matrices",
    "resume": "_api.stored",
    "run": "_api.solving",
    "solve": "_api.solving",
    "steady": "_api.solving",
}

if TYPE_CHECKING:
    from sobspec._api.basis import Basis
    from sobspec._api.matrices import matrices
    from sobspec._api.solution import Solution
    from sobspec._api.solving import eigen, run, solve, steady
    from sobspec._api.stored import load, resume
    from sobspec._equations.problem import Problem
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sobspec' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"sobspec.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__} - {"TYPE_CHECKING", "import_module"})

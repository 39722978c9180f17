"""The systems by name."""

from collections.abc import Mapping
from typing import Any

from sobspec._bases import catalogue
from sobspec._bases.sobolev.cascade import Cascade
from sobspec._bases.sobolev.systems import Chebyshev, Infinity, System


def named_system(
    name: str,
    size: int,
    kind: str,
    parameters: Mapping[str, Any],
    weights: tuple[float, ...],
    scale: float,
) -> System:
    """The first functions of a system, for the norm Σ weights[l] ‖∂ˡu‖² taken in x = scale·y."""
    if name == "chebyshev":
        catalogue.checked(name, parameters)
        return Chebyshev(size)
    parent = catalogue.parent(name, kind, parameters, weights, scale)
    if name == "hermite_infinity":
        return Infinity(parent, size)
    return Cascade(parent, size, weights, scale)

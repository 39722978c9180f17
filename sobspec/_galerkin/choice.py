"""Which norm suits an equation: the default, and the refusal of one that does not."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvals

from sobspec._arrays import EPS
from sobspec._bases.frame import Space
from sobspec._bases.matrices.band import entries
from sobspec._equations.model import Model
from sobspec._equations.settings import Norm
from sobspec._equations.survey import sample
from sobspec._errors import InputError
from sobspec._expressions.polynomials import degree
from sobspec._expressions.tree import Node
from sobspec._galerkin.certificate import growth_rate, is_skew
from sobspec._galerkin.norms import H1, L2
from sobspec._galerkin.system import System

_BOUNDED = "its growth rate stays bounded as the basis grows"
_LARGEST_SPECTRUM = 384  # unknowns of the largest block whose eigenvalues are all computed
# Sizes at which μ is compared, on the line and in more dimensions. It levels off if its second rise
# is below a share of its first, as a logarithm's is not, or is a trifle beside μ itself.
_TRIAL_SIZES_ON_LINE, _TRIAL_SIZES = (24, 48, 96), (4, 8, 16)
_LEVELLING, _TRIFLE = 0.8, 1e-3
_LONG = 1024  # a graded basis up to this size spans too few decades of ξ to be worth a check
# A spurious mode is harmless if it gains less than this exponent over the run, and is no mode at
# all if its rate is below this share of the spectrum, which is rounding in a non-normal matrix.
_HARMLESS, _SPECTRAL_ROUNDING = 0.1, 1e-9
# A norm's weight is inspected at so many even points, out to √(a + b·size) scales: beyond
# the bulk of a basis of that size, and some way even for a tiny one.
_WEIGHT_POINTS, _REACH_AT_LEAST, _REACH_PER_FUNCTION = 80, 110, 2.3


def _commutes(model: Model) -> bool:
    """Whether [∇, L] has constant coefficients and order at most 1, so that H¹ is as good as L²."""
    for term in model.terms:
        factors = term.factors
        if factors and (len(factors) > 1 or degree(factors[0]) != 1 or term.order not in (0, 1)):
            return False
    return True


def _bounded(system: System) -> bool:
    """Whether μ levels off as the size doubles twice."""
    rates = []
    for size in _TRIAL_SIZES_ON_LINE if len(system.space) == 1 else _TRIAL_SIZES:
        space = tuple(frame._replace(size=size) for frame in system.space)
        rates.append(growth_rate(System(system.model, space, H1, system.real).pencil))
    rise = rates[2] - rates[1]
    return rates[2] <= 0 or rise <= _LEVELLING * (rates[1] - rates[0]) + _TRIFLE * abs(rates[2])


def _drowns(system: System, duration: float) -> bool:
    """Whether the rounding errors of a long graded basis's entries outweigh its slowest modes."""
    frame = system.space[0]
    if len(system.space) > 1 or frame.size <= _LONG or not frame.family.graded:
        return False
    largest = float(np.abs(entries(system.pencil.operator.near.line)).max())
    return EPS * largest * duration > 1 + (frame.size * frame.scale) ** -2


def default_system(
    model: Model, space: Space, real: bool, times: Sequence[float], duration: float, jumps: bool
) -> tuple[System, str]:
    """The system in H¹ where that suits the equation, else in L², and the reason."""
    plain = System(model, space, L2, real, times)
    if model.has_rest:
        return plain, "the equation has nonlinear terms or sources, and its invariants live there"
    if model.clocks or model.inertia:
        return (
            plain,
            "the equation depends on t or has an operator on u_t, so its scheme has no growth rate",
        )
    if jumps:
        return plain, "the initial value jumps, so it is outside H1"
    varies = any(isinstance(link.value, Node) for link in model.links)
    if varies and not model.diffuses and is_skew(plain.pencil.operator):
        return plain, "the equation conserves it, and does not conserve H1"
    system = System(model, space, H1, real)
    if _drowns(system, duration):
        return plain, "the basis is so large that rounding would spoil the matrices of H1"
    if (len(model.unknowns) == 1 and _commutes(model)) or _bounded(system):
        return system, _BOUNDED
    return plain, "the growth rate in H1 rises without bound as the basis grows"


def require_suitable(system: System, duration: float) -> None:
    """Refuse a norm that is none, or whose Galerkin system has modes the equation has not."""
    if system.product.plain:
        return
    _require_weights(system.norm, system.space, system.model)
    if _drowns(system, duration):
        raise InputError(
            f"at this size and scale, rounding spoils the matrices of {system.norm.name}.",
            "Use `norm: L2`, a larger basis.scale or a smaller basis.size.",
            "norm",
        )
    model = system.model
    if model.inertia or (len(model.unknowns) == 1 and _commutes(model)):
        return
    most = int((_LARGEST_SPECTRUM / len(model.unknowns)) ** (1 / len(system.space)))
    if any(frame.size > most for frame in system.space):
        space = tuple(frame._replace(size=min(frame.size, most)) for frame in system.space)
        system = System(model, space, system.norm, system.real)
    pencil = system.frozen(model.start)
    plain = System(model, system.space, L2, system.real).frozen(model.start)
    true_bound = max(growth_rate(plain), 0.0)  # no true mode grows faster
    if growth_rate(pencil) <= true_bound:
        return
    assert pencil.gram
    matrix, gram = pencil.operator.sparse.toarray(), pencil.gram.sparse.toarray()
    spectrum = eigvals(np.linalg.solve(gram, matrix))
    fastest = float(spectrum.real.max())
    if fastest - true_bound > max(
        _HARMLESS / duration, _SPECTRAL_ROUNDING * float(np.abs(spectrum).max())
    ):
        raise InputError(
            f"tested in {system.norm.name}, this equation gets spurious modes that grow like "
            f"exp({fastest:.3g} t), although none of its own grows faster than "
            f"exp({true_bound:.3g} t).",
            "Use `norm: L2`, or leave the norm out.",
            "norm",
        )


def _require_weights(norm: Norm, space: Space, model: Model) -> None:
    """Refuse a weight that is complex or negative anywhere near the basis."""
    for order, weight in enumerate(norm.weights):
        if weight.op == "number":
            continue
        spread = np.linspace(-1, 1, _WEIGHT_POINTS)
        reaches = [f.scale * (_REACH_AT_LEAST + _REACH_PER_FUNCTION * f.size) ** 0.5 for f in space]
        points = np.ix_(*(f.center + r * spread for f, r in zip(space, reaches, strict=True)))
        values = sample(weight, dict(zip(model.coordinates, points, strict=True)))
        if np.iscomplexobj(values) or not (values >= 0).all():
            raise InputError(
                f"weight number {order + 1} of {norm.name} is not everywhere real and "
                "non-negative, so it gives no norm.",
                "Add a constant to it, or use `norm: L2`.",
                "norm",
            )

"""The errors of a Hermitian operator's modes, from those that a larger space gives.

Such an operator has well-conditioned eigenvalues and orthogonal modes. So one more solve, started
from the modes at hand, takes the place of a bordered system for each. Rounding is accounted for by
its expectation: a residual ρ with independent entries of sizes m moves the mode v_k by

    Σ_j v_j ⟨v_j, ρ⟩ / (λ_j − λ_k),     where     E|⟨v_j, ρ⟩|² = ‖m v_j‖².
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, length, squared
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.spectra import Wanted, eigenpairs, polished, remoteness
from sobspec._galerkin.system import System

_SPARE = 3  # further modes, in case the larger space puts new ones ahead
_ONE_DIGIT = 0.02  # of its difference from the modes at hand: the error that is left in a new one


class Differences(NamedTuple):
    """For each mode, how it differs from the better one, and how much rounding would move both."""

    states: Array
    values: Array  # moduli
    state_rounding: Array  # relative, in L²
    value_rounding: Array


def differences(
    system: System,
    values: Array,
    states: Array,
    groups: Sequence[Array],
    ties: Array,
    roundings: Array,
    wanted: Wanted,
    least: float,
    aim: float,
) -> Differences:
    """The states are given in the system's space, with the sizes m of their residuals' rounding.

    Eigenvalues within `ties` of each other count as one.
    An iteration need not find a difference below `least`, and `aim` is that of `polished`.
    """
    pencil, own = system.pencil, _rows(states)
    sizes = np.linalg.norm(own, axis=1, keepdims=True)
    span = np.linalg.qr(own.T)[0].T

    def outside(rows: Array) -> Array:
        return np.asarray(np.linalg.norm(rows - rows @ span.conj().T @ span, axis=1))

    def aims(stack: Array) -> Array:
        return np.asarray(np.maximum(_ONE_DIGIT * outside(_rows(stack)), least))

    wanted = wanted._replace(number=len(values), spare=_SPARE, aims=aims)
    rates, modes = eigenpairs(pencil, wanted, states, system.space)
    rates, modes = rates[: 2 * len(values) + _SPARE] + 0j, modes[: 2 * len(values) + _SPARE]
    overlaps = squared(own @ _unit(modes).conj().T)
    same, partners = np.zeros(overlaps.shape, bool), np.empty(len(own), int)
    for group in groups:
        partners[group] = np.sort(np.argsort(-overlaps[group].sum(axis=0))[: len(group)])
        # The modes at hand may not have completed a multiple eigenvalue.
        same[group] = (np.abs(rates[partners[group], None] - rates) <= ties[group, None]).any(
            axis=0
        )
    rates[partners], refined = polished(pencil, rates, modes, partners.tolist(), True, aim)
    better = _unit(modes).astype(np.result_type(modes, refined))
    better[partners] = _unit(refined)
    changes = np.empty_like(own, np.result_type(own, better))
    for group in groups:
        basis = better[same[group[0]]]
        basis = np.linalg.qr(basis.T)[0].T if len(basis) > 1 else basis
        changes[group] = own[group] - own[group] @ basis.conj().T @ basis
    # A new mode ahead of one at hand shows in the rank of its eigenvalue.
    overtaken = remoteness(values, wanted.near) - remoteness(rates[: len(values)], wanted.near)
    shifts = np.maximum(np.abs(values - rates[partners]), overtaken)

    weights = np.abs(np.vecdot(better, _rows(pencil.weigh(better.reshape(modes.shape)))))
    variances = squared(_rows(roundings) / sizes) @ squared(better).T / weights**2
    gaps = np.where(same, np.inf, np.abs(values[:, None] - rates))
    # The modes that were not computed have rates like that of noise.
    remote = np.linalg.norm(_rows(roundings) / sizes, axis=1) / _gain(system)
    return Differences(
        changes.reshape(states.shape),
        shifts,
        np.sqrt((variances / gaps**2).sum(axis=1) + remote**2),
        np.sqrt((variances * same).sum(axis=1)),
    )


def _rows(states: Array) -> Array:
    return states.reshape(len(states), -1)


def _unit(states: Array) -> Array:
    return np.asarray(_rows(states) / np.linalg.norm(_rows(states), axis=1, keepdims=True))


def _gain(system: System) -> float:
    probe = noise(system.shape)
    return length(system.pencil.operator(probe)) / length(probe)

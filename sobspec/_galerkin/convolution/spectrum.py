"""A multiplier on a tensor product of frames, as a field between one matrix for each axis."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._bases.frame import Space
from sobspec._bases.waves import Waves
from sobspec._equations.multipliers.harmonics import Harmonics
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._equations.multipliers.quadrature import Range
from sobspec._errors import InputError

_ABSENT = 64 * EPS  # of the field: a part of one parity that is smaller is its rounding


class Spectrum(NamedTuple):
    """The wave numbers of each axis, in its frame's own variable, and the multiplier's field.

    That includes the weights of any panels, but not `Waves.weights`.
    """

    numbers: list[Array]
    field: Array


def spectrum(operator: FourierMultiplier, space: Space, waves: Sequence[Waves]) -> Spectrum:
    if any(frame.carrier or frame.chirp for frame in space):
        raise InputError(
            f"{operator.name} acts only on a basis without a carrier wave.",
            "Remove basis.carrier.",
            "equation",
        )
    # The two kinds of waves of a radius would each get another quadrature along a second axis.
    if any(own.dimension for own in waves) and sum(own.edges is not None for own in waves) > 1:
        raise InputError(
            f"beside a radius, {operator.name} needs Hermite functions or a period.",
            "Leave basis.family out, and use no second radius.",
            "equation",
        )
    scales = [frame.scale for frame in space]
    parts: list[list[Harmonics | Range | Array]] = []
    for own, scale in zip(waves, scales, strict=True):
        if own.edges is None:
            parts.append([Harmonics(own.spacing / scale, own.count, not own.is_periodic)])
        else:
            parts.append([Range(own.edges / scale, own.dimension)])
        if own.discrete is not None:
            parts[-1].append(own.discrete / scale)
    reach = float(np.linalg.norm([w.reach * s for w, s in zip(waves, scales, strict=True)]))
    blocks, numbers = (
        np.empty(tuple(map(len, parts)), object),
        [[np.empty(0)] * len(p) for p in parts],
    )
    for place in np.ndindex(blocks.shape):
        axes = [own[k] for own, k in zip(parts, place, strict=True)]
        found, field = operator.on_waves(axes, reach)
        for axis, (k, own, scale) in enumerate(zip(place, axes, scales, strict=True)):
            numbers[axis][k] = found[axis] * scale
            field = field * scale ** (own.dimension or 1) if isinstance(own, Range) else field
        blocks[place] = field
    return Spectrum([np.concatenate(own) for own in numbers], np.block(blocks.tolist()))


class Sandwich(NamedTuple):
    """The map ⊗outer · field · ⊗inner."""

    outer: list[Array]
    field: Array
    inner: list[Array]


def real_parts(whole: Sandwich, axes: Sequence[int]) -> list[Sandwich]:
    """The same map with real matrices along some axes, where its waves come in conjugate pairs.

    The field is split into an even and an odd part along each. Then cos + sin stands for exp on
    the inner side, and cos ± sin on the outer, as in Hartley's transform.
    """
    found = []
    for signs in product((1, -1), repeat=len(axes)):
        outer, field, inner = list(whole.outer), whole.field, list(whole.inner)
        for axis, sign in zip(axes, signs, strict=True):
            field = (field + sign * np.flip(field, axis)) / 2
            if not np.abs(field).max() > _ABSENT * np.abs(whole.field).max():
                break
            inner[axis] = inner[axis].real - inner[axis].imag
            outer[axis] = outer[axis].real + sign * outer[axis].imag
        else:
            field = field * (-1j) ** signs.count(-1) if -1 in signs else field
            is_real = np.abs(field.imag).max() <= _ABSENT * np.abs(whole.field).max()
            found.append(
                Sandwich(outer, np.ascontiguousarray(field.real) if is_real else field, inner)
            )
    return found or [whole]

"""Placing a frame by trial: the scale is the one at which the coefficients fall off soonest.

This needs no theory of the family, but takes several transforms, so it suits one with an FFT.
"""

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Request
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.fitting.sizing import truncation_errors
from sobspec._bases.frame import Frame
from sobspec._bases.tables import ladder

# The scales of one round, over the present one. The size is flat near its least, so √2 is fine.
_FACTORS = 2.0 ** np.arange(-1.5, 1.6, 0.5)
_ROUNDS = 12  # enough to double the size up to the default limit, and to walk as often in scale
_FIRST_SCALE = 4  # widths of the core: between the best for sech, 3, and for a Gaussian, 6
_FIRST_SIZE = 96  # holds those to the default tolerance
_OVERSAMPLING = 1.4  # nodes for each function, so that aliasing spares the coefficients judged
_SLOW_WAVE = 0.3  # radians over the core's width: a slower carrier wave is dropped


def best_of_scales(family: Family, profile: Profile, request: Request) -> Frame:
    """The frame on the profile's core, at the best scale found and the size that it needs there.

    A series in this family starts the search from its own frame.
    """
    center, width = profile.core()
    carrier = profile.phase().carrier if request.follows_phase else 0.0
    frame = Frame(
        family,
        min(_FIRST_SIZE, request.most),
        _FIRST_SCALE * width,
        center if request.center is None else request.center,
        carrier if abs(carrier) * width > _SLOW_WAVE else request.carrier,
    )
    if (old := profile.frame) and old.family is family:
        frame = frame._replace(size=min(old.size, request.most), scale=old.scale)
    if request.scale:
        return frame._replace(scale=request.scale)
    return _search(frame, profile, request)


def _search(frame: Frame, profile: Profile, request: Request) -> Frame:
    """Walk to the best scale, and double the size while even that does not hold the profile."""
    ample = request.least // 2  # a size that leaves half of the functions to spare
    for _ in range(_ROUNDS):
        errors = _errors_by_scale(frame, profile)
        needs = (errors > request.level).sum(axis=1)
        if held := needs.min() <= frame.size:  # of equals the widest, as solutions tend to spread
            best = int(np.flatnonzero(needs <= max(needs.min(), ample))[-1])
        else:
            best = int(errors[:, frame.size - 1].argmin())
        frame = frame._replace(scale=frame.scale * float(_FACTORS[best]))
        if 0 < best < len(_FACTORS) - 1 or (held and needs[best] <= ample):
            if held or frame.size >= request.most:
                break
            frame = frame._replace(size=min(2 * frame.size, request.most))
    return frame._replace(size=int(needs[best]))


def _errors_by_scale(frame: Frame, profile: Profile) -> Array:
    """The truncation errors at each factor of the frame's scale: (factors, sizes)."""
    q = ladder(_OVERSAMPLING * frame.size)
    unit = frame._replace(size=q, scale=1.0)  # the factor √scale cancels in the max norm
    z = np.outer(frame.scale * _FACTORS, frame.family.nodes(q)[0])
    samples = profile(frame.center + z.ravel()).reshape(-1, *z.shape) / unit.envelope(z)
    return truncation_errors(unit, frame.family.analyse(samples, q, q))

"""Taking a run up again at a snapshot, where a solution with limits was split in its own way."""

from collections.abc import Mapping

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.limits.remainder import Leg, Remainder
from sobspec._galerkin.system import System
from sobspec._monitor.snapshot import Snapshot


def saved(system: System) -> dict[str, Array]:
    """What a snapshot does not show of the leg, for a checkpoint: the travelling coordinate."""
    if not isinstance(system.model, Remainder):
        return {}
    leg = system.model.leg
    return {"leg": np.array([system.space[0].center, leg.center, leg.speed, leg.since, leg.offset])}


def at_snapshot(
    first: System, snapshot: Snapshot, arrays: Mapping[str, Array] | None = None
) -> System:
    """The system whose state the snapshot's series is, from the run's `first` system.

    Without the `arrays` of its checkpoint, the coordinate stands still.
    """
    if not (isinstance(first.model, Remainder) and (background := snapshot.background)):
        return first.on(snapshot.space)
    (frame,) = snapshot.space
    own, center, *motion = arrays["leg"].tolist() if arrays else (frame.center, background.center)
    model = first.model.on(Leg(center, background.width, background.bump, *motion))
    return System(model, (frame._replace(center=own),), first.norm, first.real, first.times)

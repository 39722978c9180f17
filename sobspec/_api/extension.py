"""The saved times of a run that is given a new end."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sobspec import _limits
from sobspec._errors import InputError
from sobspec._files.record import Header


def with_end(header: Header, reached: float, end: float) -> Header:
    """The header of the same run with another end. Further saved times keep the spacing."""
    times = np.array(header.times)
    gaps = np.diff(times)
    spacing = float(np.sort(gaps)[len(gaps) // 2])
    regular = np.abs(times - times[0] - spacing * np.round((times - times[0]) / spacing))
    on_lattice = np.flatnonzero(regular <= 1e-6 * spacing)
    # Times that were even, but for the odd ends of earlier extensions, go on along their lattice.
    if len(on_lattice) > len(times) / 2:
        anchor, latest = times[0], times[on_lattice[-1]]
        spacing = (latest - anchor) / round((latest - anchor) / spacing)
    else:
        anchor, spacing = times[-1], gaps[-1]
    near = 1e-9 * gaps.min() + 4 * np.spacing(abs(end))
    if abs(end - times[-1]) <= near:
        return header
    if end < reached - near:
        remedy = "Give a later end. What has been saved is never cut short."
        cause = f"the run has reached {header.naming.time} = {reached:g} already."
        raise InputError(cause, remedy, "end")
    first, after = math.floor((times[-1] - anchor) / spacing), (end - anchor) / spacing
    if len(times) + after - first > _limits.SNAPSHOTS + 2:
        cause = f"at the run's spacing this makes more than {_limits.SNAPSHOTS:,} snapshots."
        raise InputError(cause, "Choose an earlier end.", "end")
    more = anchor + spacing * np.arange(first, max(first, math.ceil(after)))
    times = np.concatenate([times, more[more > times[-1] + 1e-6 * spacing]])
    matching = times[np.abs(times - end) <= near]
    times = np.append(times[times < end - near], matching[0] if len(matching) else end)
    planned = tuple(times.tolist())
    return header._replace(times=planned, config=_with_times(header.config, planned))


def _with_times(config: Mapping[str, Any], times: tuple[float, ...]) -> dict[str, Any]:
    output = {k: v for k, v in config.get("output", {}).items() if k not in ("snapshots", "times")}
    even = np.linspace(times[0], times[-1], len(times))
    if np.abs(even - times).max() <= 1e-9 * (even[1] - even[0]):
        output["snapshots"] = len(times) - 1
    else:
        output["times"] = list(times)
    time = {**config["time"], "end": times[-1]}
    if "stops" in time:
        time["stops"] = [stop for stop in time["stops"] if stop <= times[-1]]
    return {**config, "time": time, "output": output}

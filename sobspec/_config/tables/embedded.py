"""The copy of a file's data that a resolved configuration keeps, and its description in words."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._config.tables.request import Sampled
from sobspec._monitor.snapshot import Snapshot

# What reading a copy raises if it has been edited.
SPOILED = (AttributeError, KeyError, IndexError, TypeError, ValueError)


def of_samples(sampled: Sampled) -> dict[str, Any]:
    variables, axes, values, origins = sampled
    grid: dict[str, Any]
    if len(axes) == 1:
        grid = {"variable": variables[0], "x": _packed(axes[0])}
    else:
        grid = {"variables": list(variables), "axes": [_packed(x) for x in axes]}
    return grid | {"values": _packed(values), "origins": list(origins)}


def samples(data: Mapping[str, Any]) -> Sampled:
    line = "variable" in data
    variables = tuple(map(str, [data["variable"]] if line else data["variables"]))
    axes = [unpacked(x) for x in ([data["x"]] if line else data["axes"])]
    values = unpacked(data["values"]).reshape([len(x) for x in axes])
    return Sampled(variables, axes, values, data.get("origins", ()))


def of_snapshot(snapshot: Snapshot, unknown: int) -> dict[str, Any]:
    """One unknown of an earlier result, as its basis and its coefficients."""
    frames = [[dict(f.family.describe()), int(f.size), *map(float, f[2:])] for f in snapshot.space]
    values = _packed(snapshot.coefficients[unknown])
    data = {"frames": frames, "values": values, "real": bool(snapshot.real)}
    if snapshot.background:
        data["background"] = _packed(snapshot.background.of(unknown).table())
    return data


def _packed(array: Array) -> dict[str, Any]:
    kind = "<c16" if array.dtype.kind == "c" else "<f8"
    text = base64.b64encode(array.astype(kind).tobytes()).decode()
    return {"shape": list(array.shape), "complex": kind == "<c16", "base64": text}


def unpacked(data: Mapping[str, Any]) -> Array:
    flat = np.frombuffer(base64.b64decode(data["base64"]), "<c16" if data["complex"] else "<f8")
    return flat.reshape(data["shape"]).copy()


def descriptions(config: Mapping[str, Any]) -> Iterator[str]:
    """How each table of a resolved configuration was read."""
    sources = {"initial": config.get("initial")}
    for key in ("initial", "parameters"):
        if isinstance(section := config.get(key), Mapping):
            sources |= {f"{key}.{name}": value for name, value in section.items()}
    for key, source in sources.items():
        if isinstance(source, Mapping) and "data" in source:
            with suppress(*SPOILED):  # which an earlier result does too: it has no samples
                how = _description(samples(source["data"]))
                how += "; where it is called, of the arguments there" * ("called" in source["data"])
                yield f"{key} from {source['file']}: {how}"


def _description(sampled: Sampled) -> str:
    variables, axes, values, origins = sampled
    # Files of the first release do not say where the data came from.
    sources, parts = origins[: len(axes)] or [""] * len(axes), origins[len(axes) :]
    what = "complex values" if values.dtype.kind == "c" else "values"
    what = f"{parts[0]} + i × {parts[1]}" if parts[1:] else parts[0] if parts else what
    what += " (complex)" * (len(parts) == 1 and values.dtype.kind == "c")
    of = ", ".join(f"{v} ({s})" if s else v for v, s in zip(variables, sources, strict=True))
    count = " × ".join(str(len(x)) for x in axes)
    unit = "rows" if sources[0].startswith("column") else "samples"
    spans = ", ".join(
        f"{v} = {x[0]:.6g} to {x[-1]:.6g}" for v, x in zip(variables, axes, strict=True)
    )
    return f"{what} as a function of {of}; {count} {unit}, {spans}"

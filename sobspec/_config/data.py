"""`{file: ...}` values as functions, from the file or from the copy that a result keeps."""

import base64
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._config import samples
from sobspec._config.columns import read_columns
from sobspec._config.decoding import HDF5, locate, read_bytes
from sobspec._config.keys import FILE
from sobspec._errors import AccuracyWarning, InputError
from sobspec._expressions import Scope
from sobspec._expressions.callables import Interpolant


def from_file(
    value: Mapping[str, Any], name: str, scope: Scope, base: Path, key: str, shared: bool = False
) -> Interpolant:
    """The function `name`, from a file that may be `shared` with other unknowns."""
    source = FILE.read(value, key, scope)
    path = locate(source.get("file"), base, f"{key}.file")
    source["file"] = str(source["file"])
    initial = key.startswith("initial")
    if "data" not in source:
        content = read_bytes(path, _limits.TABLE_BYTES, f"{key}.file")
        if (stray := "columns" if content == HDF5 else "t") in source:
            kind = "a table" if content == HDF5 else "an earlier result"
            raise InputError(f"this key is only for {kind}.", "Remove it.", f"{key}.{stray}")
        if content == HDF5:
            source["data"] = _snapshot(path, source.get("t"), name, scope.coordinates, key, shared)
        else:
            if shared:
                raise InputError(
                    "a table gives one unknown, and there are several.",
                    f"Give each its own value: {{{name}: {{file: ...}}, ...}}.",
                    key,
                )
            if initial and len(scope.coordinates) > 1:
                raise InputError(
                    "a table is a function of one coordinate.",
                    "Make it a parameter f, and write the initial value as f(x)*exp(-y^2), say.",
                    key,
                )
            variables = (*scope.coordinates, *(() if initial else ("t",)))
            table = read_columns(path, content, key)
            variable, x, y = samples.select(table, source.get("columns"), name, variables, key)
            if initial:
                samples.require_decay(x, y, key)
            source["data"] = {"variable": variable, "x": _packed(x), "values": _packed(y)}
    data = source["data"]
    try:
        values = _unpacked(data["values"])
        if "frames" in data:
            return Series(source, scope.coordinates, data["frames"], values, bool(data["real"]))
        return samples.Samples(source, str(data["variable"]), _unpacked(data["x"]), values, initial)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"the data cannot be interpolated ({type(error).__name__}).",
            "Check the samples for extreme values, or remove `data` to read the file again.",
            key,
        ) from error


def _packed(array: Array) -> dict[str, Any]:
    kind = "<c16" if array.dtype.kind == "c" else "<f8"
    text = base64.b64encode(array.astype(kind).tobytes()).decode()
    return {"shape": list(array.shape), "complex": kind == "<c16", "base64": text}


def _unpacked(data: Mapping[str, Any]) -> Array:
    flat = np.frombuffer(base64.b64decode(data["base64"]), "<c16" if data["complex"] else "<f8")
    return flat.reshape(data["shape"]).copy()


def _snapshot(
    path: Path, t: float | None, name: str, coordinates: Sequence[str], key: str, shared: bool
) -> dict[str, Any]:
    """One unknown of an earlier result, as its basis and its coefficients."""
    from sobspec import load

    try:
        solution = load(path)
        record = solution._record
        if not len(record) or (t is None and solution.status not in ("complete", "stopped")):
            raise InputError(
                f"the earlier run did not finish: its status is {solution.status}.",
                "Resume it, or choose one of its saved times with `t`.",
            )
        if len(record.coordinates) != len(coordinates):
            cause = f"the earlier result is a function of {', '.join(record.coordinates)}."
            raise InputError(cause, "Use one with as many coordinates as this problem.")
        if (shared or len(record.unknowns) > 1) and name not in record.unknowns:
            cause = f"the earlier result has {', '.join(record.unknowns)}, but no {name}."
            raise InputError(cause, "Use the same name in both problems.")
        last = 0 if record.task == "eigen" else len(record) - 1
        snapshot = record.snapshot(last) if t is None else solution._at(t)
    except InputError as error:
        raise InputError(error.cause, error.remedy, key) from None
    if not solution.resolved:
        message = (
            f"{key}: {path} did not meet its tolerance, and its error is carried into this run."
        )
        warnings.warn(message, AccuracyWarning, 2)
    which = record.unknowns.index(name) if len(record.unknowns) > 1 else 0
    frames = [[dict(f.family.describe()), int(f.size), *map(float, f[2:])] for f in snapshot.space]
    return {
        "frames": frames,
        "values": _packed(snapshot.coefficients[which]),
        "real": bool(snapshot.real),
    }


class Series(Interpolant):
    """A snapshot of an earlier result, as a function of all the coordinates."""

    __name__ = "result"

    def __init__(
        self,
        source: Mapping[str, Any],
        coordinates: tuple[str, ...],
        frames: Sequence[Sequence[Any]],
        coefficients: Array,
        real: bool,
    ) -> None:
        from sobspec._bases.catalogue import family
        from sobspec._bases.frame import Frame

        self.source, self.arguments, self._real = source, coordinates, real
        self._space = tuple(Frame(family(frame[0]), *frame[1:]) for frame in frames)
        self._coefficients = coefficients.reshape([frame.size for frame in self._space])
        offsets = np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])
        self.marks = np.unique([frame.center + frame.scale * offsets for frame in self._space])

    def __call__(self, *args: Any) -> Any:
        from sobspec._bases.frame import at_points

        points = np.broadcast_arrays(*(np.clip(np.real(x), -1e100, 1e100) for x in args))
        values = at_points(self._space, self._coefficients, points)
        return values.real if self._real else values

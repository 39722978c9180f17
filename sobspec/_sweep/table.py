"""The summary of a sweep: a few numbers from each case, on the grid of its keys."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sobspec import __version__
from sobspec._api.summary import succeeded
from sobspec._arrays import Array
from sobspec._files import disk, reader, text
from sobspec._files.entries import to_json
from sobspec._files.layout import FORMAT
from sobspec._files.record import Record
from sobspec._sweep import convergence
from sobspec._sweep.cases import Plan, numbers

Row = dict[str, Any]
_OWN = (
    *("status", "succeeded", "message", "file", "resolved", "error_estimate", "growth_rate"),
    *("steps", "final_size", "eigenvalues", "mode", "difference", "observed_order"),
)


def refused(message: str) -> Row:
    return {"status": "error", "succeeded": False, "message": message, "resolved": False}


def row(path: Path, record: Record) -> Row:
    report = record.report
    failures = [f"{v.quantity} {v.claim}: failed." for v in report.verdicts if not v.passed]
    found: Row = {
        "status": record.status,
        "succeeded": succeeded(report),
        "message": " ".join([*record.doubts, *failures]),
        "file": path.name,
        "resolved": bool(report.resolved),
        "error_estimate": float(report.error_estimate),
    }
    if record.task == "evolve":
        rate = report.growth_rate
        found |= {"growth_rate": np.nan if rate is None else rate, "steps": report.steps}
    if len(record):
        found["final_size"] = record.placements[-1, :, 0].prod()
    if report.eigenvalues is not None:
        found["eigenvalues"] = np.atleast_2d(report.eigenvalues)[-1]  # of a branch, at its end
    # The last values of a failed run belong to another time.
    if record.status == "complete" and (record.task != "eigen" or record.is_ground_state):
        found["measures"] = {name: values[-1] for name, values in record.measures.items()}
    return found


class Table:
    """`dimensions` maps a name to its values, and `variables` a name to an array over them all."""

    def __init__(self, plan: Plan, rows: list[Row], folder: Path) -> None:
        self.keys = list(plan.varied)
        self.shape = tuple(map(len, plan.varied.values()))
        measured = [r.get("measures", {}) for r in rows]
        self.variables = {
            name: self._stack([r.get(name) for r in rows])
            for name in _OWN
            if any(name in r for r in rows)
        }
        self.measures = []
        self.dimensions: dict[str, Array] = {}
        for name in dict.fromkeys(name for measures in measured for name in measures):
            self.measures.append(self._unique(name))
            self.variables[self.measures[-1]] = self._stack([m.get(name) for m in measured])
        endings = [key.rpartition(".")[2] for key in self.keys]
        for ending, (key, values) in zip(endings, plan.varied.items(), strict=True):
            clear = endings.count(ending) == 1 and ending.isidentifier()
            name = ending if clear and self._unique(ending) == ending else re.sub(r"\W", "_", key)
            self.dimensions[self._unique(name)] = _coordinate(values)
        self.refined: tuple[int, str] | None = None  # an axis, and "size" or "step"
        for axis, (key, coordinate) in enumerate(
            zip(self.keys, self.dimensions.values(), strict=True)
        ):
            if (
                (kind := convergence.refined(key))
                and coordinate.dtype != object
                and len(coordinate) > 1
            ):
                self.refined = axis, kind
        if self.refined is not None:
            self._converge(folder, *self.refined)

    def _unique(self, name: str) -> str:
        while name in (*_OWN, *self.variables, *self.dimensions):
            name += "_"
        return name

    def _stack(self, values: list[Any]) -> Array:
        known = [value for value in values if value is not None]
        if isinstance(known[0], str):
            return np.array([text.one_line(v or "", 2000) for v in values], object).reshape(
                self.shape
            )
        if isinstance(known[0], bool):
            return np.array(values, np.int8).reshape(self.shape)
        extra = (max(map(len, known)),) if np.ndim(known[0]) else ()
        kind = complex if any(map(np.iscomplexobj, known)) else float
        result = np.full((len(values), *extra), np.nan, kind)
        for k, value in enumerate(values):
            if value is not None:
                result[(k, slice(len(value))) if extra else k] = value
        return result.reshape(self.shape + extra)

    def _converge(self, folder: Path, axis: int, kind: str) -> None:
        files = self.variables.get("file", np.full(self.shape, ""))
        differences, orders = np.full((2, *self.shape), np.nan)
        values = list(self.dimensions.values())[axis]
        for line in self.lines(axis):
            records = [reader.read(folder / name) if name else None for name in files[line]]
            differences[line], orders[line] = convergence.study(records, values, kind)
        self.variables |= {"difference": differences, "observed_order": orders}

    def lines(self, axis: int) -> Iterator[tuple[Any, ...]]:
        """The index of each line of cases along an axis."""
        for index in np.ndindex(*self.shape[:axis], *self.shape[axis + 1 :]):
            yield (*index[:axis], slice(None), *index[axis:])

    def labels(self, axis: int) -> list[str]:
        """What sets each of those lines apart."""
        return [
            ", ".join(
                text.one_line(f"{name} = {v[k] if v.dtype == object else text.number(v[k])}", 30)
                for (name, v), k in zip(self.dimensions.items(), line, strict=True)
                if not isinstance(k, slice) and len(v) > 1
            )
            for line in self.lines(axis)
        ]

    def orders(self, axis: int) -> list[str]:
        """The labels, each with the median order that its line shows."""
        found = []
        for label, line in zip(self.labels(axis), self.lines(axis), strict=True):
            seen = self.variables["observed_order"][line]
            order = f"observed order {np.nanmedian(seen):.2f}" if np.isfinite(seen).any() else ""
            found.append(": ".join(filter(None, (label, order))))
        return found

    def write(self, path: Path) -> None:
        with disk.new_hdf5(path) as (file, _):
            file.attrs.update(format_version=FORMAT, sobspec_version=__version__)
            file.attrs["sweep"] = to_json(dict(zip(self.dimensions, self.keys, strict=True)))
            axes = dict(self.dimensions)
            if "eigenvalues" in self.variables:
                axes["mode"] = np.arange(self.variables["eigenvalues"].shape[-1])
            for name, values in {**axes, **self.variables}.items():
                kind = h5py.string_dtype() if values.dtype == object else values.dtype
                dataset = file.create_dataset(name, data=values, dtype=kind)
                if name in axes:
                    dataset.make_scale(name)
                    continue
                for dimension, scale in zip(dataset.dims, axes, strict=False):
                    dimension.attach_scale(file[scale])


def _coordinate(values: list[str]) -> Array:
    found = numbers(values)
    if found is None:
        return np.array([text.one_line(value, 2000) for value in values], object)
    whole = all(re.fullmatch(r"-?\d{1,15}", value) for value in values)
    return np.array(found, int if whole else float)

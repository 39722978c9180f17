"""Headers, checkpoints and reports as bytes: JSON followed by raw arrays, exact to the bit."""

import json
import math
import struct
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.frame import Frame
from sobspec._equations.limits.background import Background
from sobspec._equations.settings import Grid
from sobspec._files.record import Header
from sobspec._monitor.snapshot import Snapshot, Verdict
from sobspec._tasks.result import Bound, Checkpoint, EquationRate, Report

_LENGTH = struct.Struct("<Q")
_REPORTED = (
    *("status", "resolved", "binding", "tolerance", "error_estimate", "norm", "norm_reason"),
    *("method", "steps", "warnings", "notes"),
)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not plain data")


to_json = json.JSONEncoder(default=_plain).encode


def _pack(data: Any, **groups: Mapping[str, Array]) -> bytes:
    arrays = [(g, name, np.asarray(a)) for g, group in groups.items() for name, a in group.items()]
    layout = [(group, name, a.dtype.str, a.shape) for group, name, a in arrays]
    text = to_json([data, layout]).encode()
    return b"".join([_LENGTH.pack(len(text)), text, *(a.tobytes() for _, _, a in arrays)])


def _unpack(payload: bytes) -> tuple[Any, dict[str, dict[str, Array]]]:
    offset = _LENGTH.size + _LENGTH.unpack_from(payload)[0]
    data, layout = json.loads(payload[_LENGTH.size : offset])
    groups: dict[str, dict[str, Array]] = {}
    for group, name, dtype, shape in layout:
        array = np.frombuffer(payload, dtype, math.prod(shape), offset)
        groups.setdefault(group, {})[name] = array.reshape(shape).copy()
        offset += array.nbytes
    return data, groups


def pack_header(header: Header) -> bytes:
    return _pack(header._replace(times=())._asdict(), header={"times": np.array(header.times)})


def unpack_header(payload: bytes) -> Header:
    data, groups = _unpack(payload)
    return Header(
        data["task"],
        tuple(data["coordinates"]),
        tuple(data["unknowns"]),
        tuple(Grid(*grid) for grid in data["grid"]),
        tuple(groups["header"]["times"].tolist()),
        data["config"],
        data["needs_code"],
        data["release"],
    )


def _report_parts(report: Report) -> tuple[dict[str, Any], dict[str, Array]]:
    data = {name: getattr(report, name) for name in (*_REPORTED, "verdicts", "method_reason")}
    # The certificate is costly, and is not final while the run goes on.
    data["growth_rate"] = None if report.status == "running" else report.growth_rate
    data["equation_rate"], data["bound"] = report.equation_rate, report.bound
    return data, report.spectrum


def _report(data: Mapping[str, Any], groups: Mapping[str, Mapping[str, Array]]) -> Report:
    return Report(
        **{name: data[name] for name in _REPORTED},
        method_reason=data.get("method_reason", ""),
        certify=lambda: data["growth_rate"],
        prove_rate=partial(EquationRate, *rate) if (rate := data.get("equation_rate")) else None,
        bound=Bound(*bound) if (bound := data.get("bound")) else None,
        verdicts=[Verdict(*verdict) for verdict in data["verdicts"]],
        eigenvalues=groups.get("report", {}).get("eigenvalues"),
        eigenvalue_errors=groups.get("report", {}).get("eigenvalue_errors"),
    )


def pack_report(report: Report) -> bytes:
    data, arrays = _report_parts(report)
    return _pack(data, report=arrays)


def unpack_report(payload: bytes) -> Report:
    return _report(*_unpack(payload))


def pack_checkpoint(checkpoint: Checkpoint) -> bytes:
    snapshot = checkpoint.snapshot
    report, reported = _report_parts(checkpoint.report)
    coefficients = {"parent": snapshot.coefficients}
    if len(snapshot.space) == 1:
        coefficients["orthonormal"] = snapshot.orthonormal()
    if snapshot.background:
        coefficients["background"] = snapshot.background.table()
    data = {
        "number": checkpoint.number,
        "t": snapshot.t,
        "space": [(frame.family.describe(), *frame[1:]) for frame in snapshot.space],
        "real": snapshot.real,
        "error": snapshot.error,
        "measures": {
            name: [value.real, value.imag] if isinstance(value, complex) else value
            for name, value in snapshot.measures.items()
        },
        "state": checkpoint.state,
        "report": report,
    }
    history, arrays = checkpoint.history, checkpoint.arrays
    return _pack(data, coefficients=coefficients, history=history, arrays=arrays, report=reported)


def unpack_checkpoint(payload: bytes) -> Checkpoint:
    data, groups = _unpack(payload)
    parent = groups["coefficients"]["parent"]
    snapshot = Snapshot(
        data["t"],
        tuple(Frame(catalogue.family(description), *rest) for description, *rest in data["space"]),
        parent,
        data["real"],
        data["error"],
        lambda: {k: complex(*v) if isinstance(v, list) else v for k, v in data["measures"].items()},
        lambda: groups["coefficients"].get("orthonormal", parent),
        background=Background.of_table(groups["coefficients"].get("background")),
    )
    history, arrays = groups.get("history", {}), groups.get("arrays", {})
    report = _report(data["report"], groups)
    return Checkpoint(data["number"], snapshot, history, data["state"], arrays, report)

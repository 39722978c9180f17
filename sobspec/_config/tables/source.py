"""A `{file: ...}` value as a function, from the file or from the copy that a result keeps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sobspec import _limits
from sobspec._config.decoding import HDF5, NPY, decode, locate, read_bytes
from sobspec._config.keys import FILE
from sobspec._config.tables import arrays, embedded, gridded, samples, selection
from sobspec._config.tables.interpolants import Series, interpolant
from sobspec._config.tables.request import Request, ResultReader, Sampled
from sobspec._config.tables.table import Table
from sobspec._config.tables.text import read_text
from sobspec._equations.limits.background import Background
from sobspec._errors import InputError
from sobspec._expressions import Scope
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.text.spelling import quote


def from_file(
    value: Mapping[str, Any],
    request: Request,
    scope: Scope,
    base: Path,
    results: ResultReader | None,
) -> Interpolant:
    if "t" not in value:  # which may go by the name of the evolution variable
        value = {"t" if name == request.time else name: item for name, item in value.items()}
    source = FILE.read(value, request.key, scope)
    path = locate(source.get("file"), base, f"{request.key}.file")
    source["file"] = str(source["file"])
    if "data" not in source:
        request = request._replace(columns=source.get("columns"), t=source.get("t"))
        try:
            source["data"] = _read(path, request, results)
        except InputError as error:
            error.key = error.key or request.key
            raise
    data = source["data"]
    function: Interpolant
    try:
        if "frames" in data:
            series, real = embedded.unpacked(data["values"]), bool(data["real"])
            table = embedded.unpacked(data["background"]) if "background" in data else None
            background = Background.of_table(table)
            function = Series(source, scope.coordinates, data["frames"], series, real, background)
        else:
            function = interpolant(source, embedded.samples(data), request.initial, request.whole)
    except embedded.SPOILED as error:
        raise InputError(
            f"the data cannot be interpolated ({type(error).__name__}).",
            "Check the samples for extreme values, or remove `data` to read the file again.",
            request.key,
        ) from error
    function.__name__ = request.name
    return function


def _read(path: Path, request: Request, results: ResultReader | None) -> dict[str, Any]:
    """The data as a resolved configuration holds them. The file's contents tell its kind."""
    key, name = f"{request.key}.file", quote(path, 200)[1:-1]
    content = read_bytes(path, _limits.TABLE_BYTES, key)
    if content == HDF5 and arrays.is_result(path):
        _refuse_key(request, "columns", "a table")
        if results is None:
            raise InputError("an earlier result is not read here.", "Run the configuration.")
        return embedded.of_snapshot(*results(path, request))
    if arrays.holds_arrays(path, content):
        with arrays.opened(path, content) as found:
            sampled = _from_arrays(found, request, name)
    elif content == NPY:
        sampled = _from_table(arrays.read_npy(path), request)
    else:
        text = decode(content, str(path))
        numbered = any(str(item).isdecimal() for item in request.columns or ())
        sampled = _from_table(read_text(text, name, numbered), request)
    if request.initial:
        spans = dict(zip(request.coordinates, request.spans, strict=True))
        samples.require_settled_ends(sampled, spans)
    return embedded.of_samples(sampled) | ({"called": True} if request.called else {})


def _from_arrays(found: Mapping[str, arrays.Stored], request: Request, name: str) -> Sampled:
    if len(found) == 1 and len(request.coordinates) == 1:  # a matrix of columns, as in a .npy
        ((member, stored),) = found.items()
        return _from_table(arrays.as_table(stored.values(member), name), request)
    return gridded.select(found, request, name)


def _from_table(table: Table, request: Request) -> Sampled:
    _refuse_key(request, "t", "an earlier result, or for a grid with an axis of time")
    if request.shared:
        raise InputError(
            "a table gives one unknown, and there are several.",
            f"Give each its own value: {{{request.name}: {{file: ...}}, ...}}.",
        )
    if request.initial and len(request.coordinates) > 1:
        raise InputError(
            "a table is a function of one coordinate.",
            "Save a grid as .npz, netCDF or HDF5. Or make the table a parameter f, and write the "
            "initial value as f(x)*exp(-y^2), say.",
        )
    return selection.select(table, request)


def _refuse_key(request: Request, key: str, purpose: str) -> None:
    if getattr(request, key) is not None:
        raise InputError(f"this key is only for {purpose}.", "Remove it.", f"{request.key}.{key}")

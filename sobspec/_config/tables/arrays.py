"""Named arrays from NumPy's .npy and .npz, from HDF5 and from netCDF."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._config.decoding import HDF5, NETCDF, ZIP
from sobspec._config.tables.table import Heading, Table, check_length, lies_in_rows
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote

_NETCDF_FILL = 9.969209968386869e36  # what netCDF holds where no float was written
_PARTS = (("r", "i"), ("re", "im"), ("real", "imag"))  # the fields of a complex number in HDF5
_SAVE = "Save it as numpy.save(name, numpy.column_stack([x, values]))."


class Stored(NamedTuple):
    """An array of numbers, which is read only if it is wanted."""

    shape: tuple[int, ...]
    load: Callable[[], Array]
    dimensions: tuple[str, ...] = ()  # the arrays with the points of its axes, if the file says

    def values(self, name: str) -> Array:
        if math.prod(self.shape) > _limits.TABLE_VALUES:
            cause = f"the array {quote(name)} has more than {_limits.TABLE_VALUES} values."
            raise InputError(cause, "Keep fewer samples.")
        return self.load()


def holds_arrays(path: Path, start: bytes) -> bool:
    """Whether the file, which starts with these bytes, is one that `opened` reads."""
    if start.startswith(ZIP):
        try:
            with zipfile.ZipFile(path) as archive:
                return any(name.endswith(".npy") for name in archive.namelist())
        except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
            return path.suffix.lower() == ".npz"
    return start.startswith((HDF5, *NETCDF))


def is_result(path: Path) -> bool:
    """Whether an HDF5 file is sobspec's own."""
    with _reading(path), _hdf5(path) as file:
        return "sobspec_version" in file.attrs and ("snapshots" in file or "sweep" in file.attrs)


@contextmanager
def opened(path: Path, start: bytes) -> Iterator[Mapping[str, Stored]]:
    reader = _npz if start.startswith(ZIP) else _datasets if start.startswith(HDF5) else _netcdf
    if start.startswith(NETCDF[2]):
        remedy = "Convert it with: nccopy -k nc4 OLD NEW"
        raise InputError(f"{quote(path, 200)} is in netCDF's 64-bit data format.", remedy)
    with _reading(path), reader(path) as arrays:
        yield arrays


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries raise nearly every type on damaged bytes
        raise InputError(
            f"{quote(path, 200)} is damaged or truncated: {quote(str(error), 200)}.",
            "Copy it again from where it was made.",
        ) from None


@contextmanager
def _npz(path: Path) -> Iterator[dict[str, Stored]]:
    formats: Any = np.lib.format
    with np.load(path, allow_pickle=False) as archive:
        arrays = {}
        for member in (name for name in archive.zip.namelist() if name.endswith(".npy")):
            with archive.zip.open(member) as stream:
                first = formats.read_magic(stream) == (1, 0)
                read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
                shape, _, dtype = read(stream)
            if dtype.kind in "biufc":
                arrays[member[:-4]] = Stored(shape, partial(archive.__getitem__, member))
        yield arrays


@contextmanager
def _hdf5(path: Path) -> Iterator[Any]:
    import h5py

    with open(path, "rb") as raw, h5py.File(raw, "r") as file:  # which takes no locks
        yield file


@contextmanager
def _datasets(path: Path) -> Iterator[dict[str, Stored]]:
    arrays = {}

    def note(name: str, item: Any) -> None:
        # What lies in other files is left there, and a bare dimension of netCDF has no points.
        if getattr(item, "shape", None) is None or item.external or item.is_virtual:
            return
        if b"not a netCDF variable" in str(item.attrs.get("NAME")).encode():
            return
        if item.dtype.kind in "biufc" or item.dtype.names in _PARTS:
            scales = [axis[0].name[1:] if len(axis) else axis.label for axis in item.dims]
            load = partial(_unpacked, item, item.attrs)
            arrays[name] = Stored(item.shape, load, tuple(scales) if all(scales) else ())

    with _hdf5(path) as file:
        file.visititems(note)
        yield arrays


@contextmanager
def _netcdf(path: Path) -> Iterator[dict[str, Stored]]:
    from scipy.io import netcdf_file

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")  # it closes when let go
        with netcdf_file(path, mmap=True) as file:
            yield {
                name: Stored(v.shape, partial(_unpacked, v.data, vars(v)), v.dimensions)
                for name, v in file.variables.items()
                if v.data.dtype.kind in "iuf"
            }


def _unpacked(data: Any, attributes: Mapping[str, Any]) -> Array:
    """The values by the CF conventions (sections 2.5.1 and 8.1), with NaN where one is missing."""
    raw = np.array(data)
    if raw.dtype.names:
        raw = raw[raw.dtype.names[0]] + 1j * raw[raw.dtype.names[1]]
    missing = raw == _NETCDF_FILL
    for name in ("_FillValue", "missing_value"):
        missing |= np.isin(raw, attributes.get(name, []))
    if raw.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        raw = raw.astype(f"u{raw.dtype.itemsize}")
    scale = np.ravel(attributes.get("scale_factor", 1.0)).astype(float)[0]
    offset = np.ravel(attributes.get("add_offset", 0.0)).astype(float)[0]
    return np.where(missing, np.nan, raw * scale + offset)


def read_npy(path: Path) -> Table:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # NumPy's reader of headers fails in many ways
        raise InputError(f"{quote(path, 200)} is damaged, or holds objects.", _SAVE) from None
    return as_table(array, quote(path, 200)[1:-1])


def as_table(array: Array, name: str) -> Table:
    """A matrix, or an array of records."""
    fields, unit = list(array.dtype.names or ()), "column"
    if array.ndim == 2 and array.dtype.kind in "iufc":
        if lies_in_rows((len(array), array.shape[1]), lambda: array.astype(complex)):
            array, unit = array.T, "row"
        columns = list(array.T[:1000])
    else:
        columns = [array[field] for field in fields] if array.ndim == 1 else []
    numeric = [k for k, c in enumerate(columns) if c.ndim == 1 and c.dtype.kind in "iufc"]
    if len(numeric) < 2:
        remedy = f"{_SAVE} On a grid, use numpy.savez(name, x=x, y=y, u=values)."
        raise InputError(f"`{name}` does not hold columns of numbers.", remedy)
    check_length(len(array))

    def place(sample: int) -> str:
        return f"{name}[{sample}]" if unit == "column" else f"{name}[:, {sample}]"

    def column(index: int) -> Array:
        values = np.array(columns[index], complex)
        for bad in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError("this sample is not finite.", "Remove it.", place=place(bad))
        return values

    return Table(numeric, column, place, [Heading(name, fields)] if fields else [], unit=unit)

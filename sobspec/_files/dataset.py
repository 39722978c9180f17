"""A run as an xarray Dataset, with the names that its HDF5 file has at the root."""

from typing import Any

import numpy as np

from sobspec._errors import InputError
from sobspec._files import grid, layout
from sobspec._files.record import Record


def dataset(record: Record) -> Any:
    try:
        import xarray
    except ImportError as error:
        message = "this needs xarray. Install it with: pip install 'sobspec[xarray]'"
        raise ImportError(message, name="xarray") from error
    if not len(record):
        raise InputError("the run found no solution to convert.", " ".join(record.doubts))
    layout.check_names(record.header, record.measures)
    axes, first = grid.choose(record), layout.leading(record.header)
    fields = np.concatenate(list(grid.sample(record.snapshots(), axes)))
    if not all(snapshot.real for snapshot in record.snapshots()):
        fields = fields.astype(complex, copy=False)
    series = dict(record.measures)
    if not record.spectrum_dimensions:
        series |= {name: values[: len(record)] for name, values in record.report.spectrum.items()}
    variables: dict[str, Any] = {
        name: ((first, *record.coordinates), fields[:, k]) for k, name in enumerate(record.unknowns)
    }
    variables |= {name: (first, np.array(values)) for name, values in series.items()}
    points = {
        first: layout.leading_values(record),
        **dict(zip(record.coordinates, axes, strict=True)),
    }
    if dimensions := record.spectrum_dimensions:
        variables |= {k: (dimensions, np.array(v)) for k, v in record.report.spectrum.items()}
        points[dimensions[-1]] = np.arange(variables["eigenvalues"][1].shape[-1])
    return xarray.Dataset(variables, points, layout.attributes(record, record.status))

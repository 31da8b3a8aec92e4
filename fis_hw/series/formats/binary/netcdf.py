"""NetCDF 4 files. The netCDF4 library says which values are gaps, and which are unsigned."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.series.formats.binary.datasets import Datasets, attribute, unpacked_size
from fis_hw.series.formats.binary.guards import optional_library
from fis_hw.support.progress import log
from fis_hw.support.text import printable

# Attributes that only a writer of NetCDF leaves.
MARKS = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")
# Attributes that only the library applies.
CONVENTIONS = ("missing_value", "valid_range", "valid_min", "valid_max", "_Unsigned")
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@contextmanager
def opened_netcdf(content: bytes, source: str) -> Iterator[Any]:
    """The file, or None if the library can't open it."""
    library, file = optional_library("netCDF4", source, "a NetCDF file"), None
    with suppress(Exception):
        file = library.Dataset("in memory", memory=content)
    try:
        yield file
    finally:
        if file is not None:
            file.close()


def netcdf_values(file: Any, name: str, dataset: Any, datasets: Datasets) -> NDArray[Any] | None:
    """A vector or matrix with NaN for its gaps, or None if the library can't read it."""
    try:
        variable = file[name.replace("_nc4_non_coord_", "")]
    except LookupError:
        return None
    # An unlimited dimension can make it longer than its data set.
    datasets.count(max(unpacked_size(dataset), int(variable.size) * dataset.dtype.itemsize))
    # The library scales in single precision if the attributes are, and so loses digits.
    # It applies the sign only as it scales, though.
    variable.set_auto_scale("_Unsigned" in dataset.attrs)
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
            values = np.ma.filled(variable[...].astype(np.float64), np.nan)
    except RuntimeError as error:
        if "filter" not in str(error).lower():
            raise
        return None
    for doubt in doubts or ():
        unused = str(doubt.message).removeprefix("WARNING: ").split()[0]
        log.warning(
            "in %s, the %s of %s doesn't fit its type, and is ignored. See --missing.",
            *(datasets.source, printable(unused), printable(name)),
        )
    return values if variable.scale else scaled(values, dataset)


def scaled(values: NDArray[Any], dataset: Any) -> NDArray[Any]:
    """The values in double precision, under the data set's scale and offset, if it has them."""
    scale, offset = (attribute(dataset, name, "iuf") for name in ("scale_factor", "add_offset"))
    if scale is None and offset is None:
        return values
    return values.astype(np.float64) * (1 if scale is None else scale) + (offset or 0)

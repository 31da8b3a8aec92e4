"""HDF5 files, and so NetCDF 4 and MATLAB 7.3."""

import io
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fis_hw.series.cells.options import Choices
from fis_hw.series.cells.time_names import names_a_clock
from fis_hw.series.formats.binary import netcdf
from fis_hw.series.formats.binary.datasets import (
    Datasets,
    attribute,
    check_heaps,
    decoded,
    is_outside,
    text_attribute,
)
from fis_hw.series.formats.binary.guards import optional_library, refusing_damage
from fis_hw.series.formats.binary.matlab import mat_table
from fis_hw.series.formats.binary.matlab73 import Workspace
from fis_hw.series.formats.variables import Named, VariableTable, variable_table
from fis_hw.support.progress import log
from fis_hw.support.text import listed


def read_hdf5(content: bytes, source: str, choices: Choices) -> VariableTable:
    from_matlab = content.startswith(b"MATLAB")
    h5py = optional_library("h5py", source, "a MATLAB 7.3 file" if from_matlab else "an HDF5 file")
    with refusing_damage(source, "HDF5 file"):
        check_heaps(content)
        with h5py.File(io.BytesIO(content), "r") as file:
            datasets = Datasets(h5py, file, source, len(content))
            if from_matlab:
                workspace = Workspace(datasets)
                _warn_of_left_out(datasets)
                return mat_table(source, workspace.variables, choices, workspace.met_objects)
            return _table(datasets, content, choices)


def _table(datasets: Datasets, content: bytes, choices: Choices) -> VariableTable:
    file, source = datasets.file, datasets.source
    # Neither of these follows a link to another place or file.
    links: list[bytes] = []
    names: list[str | bytes] = []
    file.id.links.visit(links.append)
    file.visit(names.append)
    held = [link for link in links if datasets.holds(file, link)]
    items = {decoded(name): file[name] for name in names}
    sets = {name: item for name, item in items.items() if hasattr(item, "is_virtual")}
    is_netcdf = any(mark in item.attrs for item in (file, *sets.values()) for mark in netcdf.MARKS)
    governed = {
        name
        for name, each in sets.items()
        if is_netcdf or any(convention in each.attrs for convention in netcdf.CONVENTIONS)
    }
    # The NetCDF library would follow every link, even out of the file or round in a circle.
    closed = len(links) == len(held) == len(names) and not any(map(is_outside, sets.values()))
    variables: list[Named] = []
    unapplied = []
    with netcdf.opened_netcdf(content, source) if governed and closed else nullcontext() as library:
        for name, each in sets.items():
            if name.startswith("#") or text_attribute(each, "NAME").startswith(
                netcdf.BARE_DIMENSION
            ):
                continue
            wanted = name in governed and _is_series(each)
            values = (
                netcdf.netcdf_values(library, name, each, datasets) if wanted and library else None
            )
            if values is None:
                values = _plain_values(datasets, each)
                unapplied += [name] if wanted and values.size else []
            variables.append((name, values))
    if unapplied:
        log.warning(
            "the NetCDF library can't read %s in %s, so only _FillValue, scale_factor and "
            "add_offset are applied. To mark other gaps, give --missing.",
            *(listed(unapplied), source),
        )
    _warn_of_left_out(datasets)
    axes = [name for name in sets if text_attribute(sets[name], "CLASS") == "DIMENSION_SCALE"]
    times = [
        name
        for name, values in variables
        if name in axes
        and values.size > 1
        and (
            names_a_clock(name.rpartition("/")[2])
            or " since " in text_attribute(sets[name], "units")
        )
    ]
    left_out = bool(datasets.left_out)
    return variable_table(
        source, variables, choices, "hdf5", left_out=left_out, coordinates=axes, times=times
    )


def _is_series(dataset: Any) -> bool:
    if is_outside(dataset) or dataset.dtype.kind not in "iuf":
        return False
    return 0 < sum(length > 1 for length in dataset.shape or ()) <= 2


def _plain_values(datasets: Datasets, dataset: Any) -> NDArray[Any]:
    """Outside NetCDF there is no default fill value: 65535 is a converter's code like any other."""
    values = datasets.values(dataset)
    if not values.size or not _is_series(dataset):
        return values
    fill, unpacked = attribute(dataset, "_FillValue", "iuf"), netcdf.scaled(values, dataset)
    return unpacked if fill is None else np.where(values == fill, np.nan, unpacked.astype(float))


def _warn_of_left_out(datasets: Datasets) -> None:
    for reason, names in datasets.left_out.items():
        log.warning("left out of %s, as %s: %s.", datasets.source, reason, listed(names))

"""MATLAB's .mat files of version 7.3, which are HDF5, in the form that SciPy gives version 5.

The libraries for this version follow links to other files and unpack without a limit.
"""

from typing import Any

import numpy as np

from fis_hw.series.formats.binary.datasets import Datasets, text_attribute
from fis_hw.series.formats.binary.matlab import check_depth

_PLAIN_CLASSES = {
    *("", "cell", "struct", "double", "single", "logical"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}


class Workspace:
    """The variables of a file. Structures become dicts, and cell and structure arrays lists."""

    def __init__(self, datasets: Datasets) -> None:
        self._datasets = datasets
        self.met_objects = False
        self.variables = self._value(datasets.file, 0)

    def _value(self, item: Any, depth: int) -> Any:
        check_depth(self._datasets.source, depth)
        self._datasets.count(0)
        kind = text_attribute(item, "MATLAB_class")
        if kind == "char" or "MATLAB_empty" in item.attrs:
            return None
        if kind not in _PLAIN_CLASSES or "MATLAB_sparse" in item.attrs:
            self.met_objects = True
            return None
        if hasattr(item, "keys"):
            return self._structure(item, depth + 1)
        values = self._datasets.values(item, references=True)
        if not values.dtype.hasobject:
            return values.T
        # HDF5 has the axes reversed, so this is MATLAB's order.
        cells = [self._value(self._datasets.file[each], depth + 1) for each in values.flat]
        return cells[0] if len(cells) == 1 else cells

    def _structure(self, group: Any, depth: int) -> Any:
        listed = [
            np.asarray(each).tobytes().decode() for each in group.attrs.get("MATLAB_fields", ())
        ]
        names = [name for name in dict.fromkeys([*listed, *group]) if not name.startswith("#")]
        items = {name: group[name] for name in names if self._datasets.holds(group, name)}
        fields = {name: self._value(item, depth) for name, item in items.items()}
        # In a structure array, each field has a reference for each element, and no class.
        if fields and all(
            isinstance(fields[name], list) and "MATLAB_class" not in items[name].attrs
            for name in fields
        ):
            return [
                dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return fields

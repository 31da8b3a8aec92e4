"""Yosys's JSON netlist: its cells, and the HDL's names for them."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

Bit = int | str  # a net's number, or a constant such as "0"

# What nextpnr adds to the name of a cell that it packs or splits.
_PACKED = re.compile(r"(_(DFF)?LC|_RAM|_DSP|\$(CCU2|DPRAM|RAMW)_\w+)$")
# Names that Yosys builds from the types of cells, and that Amaranth and GHDL number.
_MADE_UP = re.compile(r"[$A-Z]|^n\d+_")


@dataclass(frozen=True)
class CellNetlist:
    content: dict[str, Any]
    module: dict[str, Any]

    @classmethod
    def load(cls, path: Path, top: str) -> Self:
        content = json.loads(path.read_bytes())
        return cls(content, content["modules"][top])

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(self.content))

    def count(self, weights: Mapping[str, int]) -> int:
        """The weighted number of cells whose types match the patterns."""
        types = Counter(cell["type"] for cell in self.module["cells"].values())
        return sum(
            weight * number
            for pattern, weight in weights.items()
            for kind, number in types.items()
            if re.fullmatch(pattern, kind)
        )

    def signal_at(self, placed_cell: str) -> str:
        """The signal that one end of a timed path holds, or else the cell's own name."""
        cells = self.module["cells"]
        name = placed_cell if placed_cell in cells else _PACKED.sub("", placed_cell)
        if name not in cells:
            return placed_cell
        cell = cells[name]
        if cell["type"] == "SB_LUT4":
            # An iCE40 logic cell is named after the LUT before its flip-flop.
            driven = cell["connections"]["O"]
            cell = next((c for c in cells.values() if c["connections"].get("D") == driven), cell)
        if "Q" in cell["connections"] and (signal := self._name_of(cell["connections"]["Q"][0])):
            return signal
        return f"{name} ({cell['type']})"

    def _name_of(self, bit: Bit) -> str | None:
        names = [
            f"{name}[{net['bits'].index(bit)}]" if len(net["bits"]) > 1 else name
            for name, net in self.module["netnames"].items()
            if bit in net["bits"]
        ]
        return min(names, key=lambda n: (bool(_MADE_UP.search(n)), len(n), n), default=None)

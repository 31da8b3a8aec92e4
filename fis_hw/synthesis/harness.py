"""Brings a core's ports down to three pins, since a small iCE40 has fewer pins than it has ports.

The cells are added after synthesis, so nothing in the core can be optimised away or merged with
them, and their number is exact.
"""

import itertools
from typing import Any

from fis_hw.synthesis.netlist import Bit, CellNetlist

_XOR4 = f"{0x6996:016b}"
_OUTPUTS_A_CELL = 3


def add_harness(netlist: CellNetlist, clock: str) -> int:
    """Feed every input bit from a shift register, and fold every output bit into a registered
    chain of XORs. Returns the number of logic cells added; each has one flip-flop.
    """
    module = netlist.module
    ports, cells = module["ports"], module["cells"]
    clock_port = ports.pop(clock)
    used = (bit for net in module["netnames"].values() for bit in net["bits"])
    new_nets = itertools.count(1 + max(bit for bit in used if isinstance(bit, int)))

    def register(name: str, source: Bit, target: Bit) -> None:
        cells[name] = _cell("SB_DFF", {"C": clock_port["bits"][0], "D": source}, {"Q": target})
        module["netnames"][f"{name}_q"] = {"hide_name": 0, "bits": [target], "attributes": {}}

    inputs, outputs = _nets(ports, "input"), _nets(ports, "output")
    pin_in = next(new_nets)
    shifted: list[Bit] = [pin_in, *inputs]
    for i, (source, target) in enumerate(itertools.pairwise(shifted)):
        register(f"harness_in_{i}", source, target)
    chain = shifted[-1]
    groups = [outputs[i : i + _OUTPUTS_A_CELL] for i in range(0, len(outputs), _OUTPUTS_A_CELL)]
    for i, group in enumerate(groups):
        terms = dict(zip(("I0", "I1", "I2", "I3"), [chain, *group, "0", "0"], strict=False))
        parity, chain = next(new_nets), next(new_nets)
        cells[f"harness_xor_{i}"] = _cell("SB_LUT4", terms, {"O": parity}, LUT_INIT=_XOR4)
        register(f"harness_out_{i}", parity, chain)
    module["ports"] = {
        clock: clock_port,
        "harness_in": {"direction": "input", "bits": [pin_in]},
        "harness_out": {"direction": "output", "bits": [chain]},
    }
    return len(inputs) + len(groups)


def _nets(ports: dict[str, Any], direction: str) -> list[Bit]:
    """Each net once: copies of a sign bit would cancel in an XOR, and constants need no keeping."""
    bits = (b for port in ports.values() if port["direction"] == direction for b in port["bits"])
    return list(dict.fromkeys(bit for bit in bits if isinstance(bit, int)))


def _cell(
    kind: str, inputs: dict[str, Bit], outputs: dict[str, Bit], **parameters: str
) -> dict[str, Any]:
    return {
        "hide_name": 0,
        "type": kind,
        "parameters": parameters,
        "attributes": {},
        "port_directions": dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output"),
        "connections": {port: [bit] for port, bit in (inputs | outputs).items()},
    }

"""Packs a program's constants and tables into a few memories, each of entries of like width."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.devices.cost import LUT_ENTRIES, block_luts
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.memories import logic_luts
from fis_hw.rtl.netlist.netlist import Memory, Section
from fis_hw.rtl.schedule.engine.control import padded
from fis_hw.rtl.schedule.engine.vectors import Vector, span_of
from fis_hw.rtl.schedule.routing import MUX_INPUT_COST

_MOST_BANKS = 4
# Beside their contents: what choosing among memories takes, and among the runs of one in logic.
_LUTS_A_BANK, _LUTS_A_RUN = 5, 1
Entries = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Bank:
    """One memory, and the first row of each run of entries in it."""

    memory: Memory
    rows: dict[Entries, int]


def banks(runs: Iterable[Entries], family: FpgaFamily, section: Section) -> list[Bank]:
    """Each takes the widest runs that are left and that it has rows for. Their depths are searched."""

    def memory(entries: Sequence[int]) -> Memory:
        words = tuple(padded(entries))
        return Memory("constants", words, min(words), max(words), section, readers=1)

    ordered = sorted(
        dict.fromkeys(runs), key=lambda run: (-width(min(*run, -1), max(run)), -len(run))
    )
    spans = [(min(run), max(run)) for run in ordered]
    in_logic = [logic_luts(memory(run), family) + _LUTS_A_RUN for run in ordered]

    @cache
    def best(left: tuple[int, ...], most: int) -> tuple[float, list[list[int]]]:
        if not left or not most:
            return math.inf if left else 0, []
        options, total = [], sum(len(ordered[each]) for each in left)
        for power in range(
            (max(len(ordered[left[0]]), min(total, LUT_ENTRIES)) - 1).bit_length(),
            (total - 1).bit_length() + 1,
        ):
            taken, free = [], 1 << power
            for each in left:
                if len(ordered[each]) <= free:
                    taken.append(each)
                    free -= len(ordered[each])
            bits = width(*span_of(spans[each] for each in taken))
            luts = min(sum(in_logic[each] for each in taken), block_luts(1 << power, bits, family))
            rest = best(tuple(each for each in left if each not in taken), most - 1)
            options.append(
                (luts + MUX_INPUT_COST * bits + _LUTS_A_BANK + rest[0], [taken, *rest[1]])
            )
        return min(options)

    found = []
    for numbers in best(tuple(range(len(ordered))), _MOST_BANKS)[1]:
        own = sorted((ordered[each] for each in numbers), key=len, reverse=True)
        rows = dict(zip(own, accumulate(map(len, own), initial=0), strict=False))
        found.append(Bank(memory([entry for run in own for entry in run]), rows))
    return found

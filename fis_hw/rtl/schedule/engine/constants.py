"""A program's constants and tables, in a few memories that each hold entries of like width."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

from fis_hw.devices.catalogue import FpgaFamily
from fis_hw.devices.cost import LUT_ENTRIES, block_luts
from fis_hw.fixedpoint.graph.nodes import Node
from fis_hw.fixedpoint.graph.operations import width
from fis_hw.rtl.netlist.expressions import Value, wrap
from fis_hw.rtl.netlist.memories import logic_luts
from fis_hw.rtl.netlist.netlist import Memory, Section
from fis_hw.rtl.schedule.engine.control import Control, padded
from fis_hw.rtl.schedule.engine.listing import Listing
from fis_hw.rtl.schedule.engine.program import Word
from fis_hw.rtl.schedule.engine.vectors import Vector, entries_of, span_of
from fis_hw.rtl.schedule.routing import MUX_INPUT_COST

# Gives the reloadable parameter at an address, a clock later. Each is a node and an element.
ParameterPool = Callable[[Sequence[tuple[Node, int]], Value], Value]
# The entries of one constant, table or parameter.
Run = tuple[Any, ...]

_MOST_BANKS = 4
# Beside their contents: what choosing among memories takes, and among the runs of one in logic.
_LUTS_A_BANK, _LUTS_A_RUN = 5, 1


def constants(
    listing: Listing,
    control: Control,
    family: FpgaFamily,
    looked_up: Value,
    parameters: ParameterPool | None,
) -> dict[Word, Value]:
    """Where each word's constant is, a clock after the word. `looked_up` is a table's index."""
    netlist = control.netlist
    vectors = {word: own for word in listing.program.words if (own := word.does.constant)}
    runs = {word: entries_of(own) for word, own in vectors.items()}
    loaded = [*dict.fromkeys(runs[word] for word in runs if vectors[word].op == "parameter")]
    banks = _banks((run for run in runs.values() if run not in loaded), family)
    banks += [loaded] * bool(loaded)
    depths = [1 << (sum(map(len, bank)) - 1).bit_length() for bank in banks]
    places = {
        run: (number, row)
        for number, bank in enumerate(banks)
        for run, row in zip(bank, accumulate(map(len, bank), initial=0), strict=False)
    }

    bases, indices = {}, {}
    meanings: dict[tuple[int, int], tuple[Vector, int]] = {}
    for word, own in vectors.items():
        bank, row = places[runs[word]]
        stepping = own.op != "table" and word.stepping(word.elements % len(runs[word]))
        first, indices[word] = stepping or (-own.data[0], "table")
        bases[word] = (row + first) % depths[bank]
        meanings |= {(bank, row + i): (own, i) for i in range(len(runs[word]))}
    last = max(depths) - 1
    index = control.chosen(
        "constant_index",
        indices,
        lambda own: wrap(looked_up, 0, last) if own == "table" else control.counter(own),
        0,
    )
    base = control.field("constant_base", bases, 0, "the first row of a constant or a table")
    address = netlist.wire("constant_address", wrap(base + index, 0, last), "base plus index")

    def read(bank: int) -> Value:
        entries = [entry for run in banks[bank] for entry in run]
        row = wrap(address, 0, depths[bank] - 1)
        if banks[bank] is loaded and parameters:
            return parameters(entries, row)
        table = netlist.table("constants", padded(entries), "constants and tables")
        table.meaning = lambda n: listing.entry(*meanings[bank, n]) if n < len(entries) else ""
        return netlist.rom("constant_read", table, row)

    reads = [*map(read, range(len(banks)))]
    return {word: reads[places[run][0]] for word, run in runs.items()}


def _banks(runs: Iterable[Run], family: FpgaFamily) -> list[list[Run]]:
    """Each takes the widest runs that are left and that it has rows for. Depths are searched."""
    ordered = sorted(
        dict.fromkeys(runs), key=lambda run: (-width(min(*run, -1), max(run)), -len(run))
    )
    spans = [(min(run), max(run)) for run in ordered]
    in_logic = [
        _LUTS_A_RUN + logic_luts(Memory("", padded(run), *span, Section("", ""), readers=1), family)
        for run, span in zip(ordered, spans, strict=True)
    ]

    @cache
    def best(left: tuple[int, ...], most: int) -> tuple[float, list[list[int]]]:
        if not left or not most:
            return math.inf if left else 0, []
        options, total = [], sum(len(ordered[each]) for each in left)
        least = max(len(ordered[left[0]]), min(total, LUT_ENTRIES))
        for power in range((least - 1).bit_length(), (total - 1).bit_length() + 1):
            taken, free = [], 1 << power
            for each in left:
                if len(ordered[each]) <= free:
                    taken.append(each)
                    free -= len(ordered[each])
            bits = width(*span_of(spans[each] for each in taken))
            luts = min(sum(in_logic[each] for each in taken), block_luts(1 << power, bits, family))
            more, rest = best(tuple(each for each in left if each not in taken), most - 1)
            options.append((luts + MUX_INPUT_COST * bits + _LUTS_A_BANK + more, [taken, *rest]))
        return min(options)

    chosen = best(tuple(range(len(ordered))), _MOST_BANKS)[1]
    return [sorted((ordered[each] for each in own), key=len, reverse=True) for own in chosen]

"""The one cost model: what tables, memories and products take on a family of FPGAs, in LUTs.

The word-length search, the schedules and the placing of memories all rank their choices by it.
"""

import math
from collections.abc import Sequence

from fis_hw.devices.catalogue import FpgaFamily

LUT_ENTRIES = 16
# Past this share of a device's block RAMs, each is worth its share of the device's logic.
AMPLE_SHARE = 0.4
# A 16-word, 4-bit LUT RAM takes this many LUTs.
_LUTS_PER_LUT_RAM = 6
# The usual share of a table's runs that differ from each other.
_DISTINCT_RUNS = 8 / 9
# Two lanes share a block RAM, and would otherwise leave it idle.
_BLOCK_SHARE = 3 / 8


def rom_bit_luts(runs: float, varied: float, family: FpgaFamily) -> float:
    """One bit of a table in logic: a LUT for each run of entries that varies, and multiplexers."""
    return varied + max(runs - 1, 0) * (0.5 if family.has_lut_ram else 0.7)


def ram_luts(depth: int, bits: int, family: FpgaFamily) -> float:
    """A RAM outside the blocks."""
    if not family.has_lut_ram:
        return bits * (1.7 * depth - 0.4)
    banks = -(-depth // LUT_ENTRIES)
    return banks * -(-bits // 4) * _LUTS_PER_LUT_RAM + bits * (banks - 1) * 0.8


def block_luts(depth: int, bits: int, family: FpgaFamily, readers: int = 1) -> float:
    """What the block RAMs that hold a memory are worth."""
    return family.blocks(depth, bits, readers) * family.luts_worth_a_block


def table_luts(entries: int, bits: int, family: FpgaFamily) -> float:
    """A table whose contents aren't known yet: in logic, or else its share of block RAM.

    It rises with every entry and every bit, so that a search can follow it.
    """
    size, (rows, width) = (entries + 1) * bits * (entries > 1), family.block_shapes[0]
    runs = _DISTINCT_RUNS * size / LUT_ENTRIES
    in_blocks = _BLOCK_SHARE * family.luts_worth_a_block * (1 + size / (rows * width))
    return min(rom_bit_luts(runs + 1, runs, family), in_blocks)


def product_luts(a_bits: int, b_bits: int) -> float:
    """A gate and an adder bit for each pair of bits."""
    return 2.0 * a_bits * b_bits


def constant_product_luts(bits: int, constants: Sequence[int]) -> float:
    return sum(max(0, digit_count(value) - 1) for value in constants) * (bits + 4.0)


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The fewest (sign, exponent) pairs that sum to `value`, smallest first."""
    digits, exponent = [], 0
    while value:
        if value & 1:
            sign = 2 - (value & 3)
            digits.append((sign, exponent))
            value -= sign
        value >>= 1
        exponent += 1
    return digits


def digit_count(value: int) -> int:
    return (3 * abs(value) ^ abs(value)).bit_count()


def cheapest_near(value: float, slack: float) -> int:
    """An integer with few signed digits within `slack` of `value`, else the nearest integer."""
    if slack <= 0.5:
        return round(value)
    total = 0
    while abs(rest := value - total) > slack:
        power = 1 << max(0, math.frexp(rest * 4 / 3)[1] - 1)
        total += power if rest > 0 else -power
    return total

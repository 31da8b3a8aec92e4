"""Constants as sums of signed powers of two. Each digit after the first costs an adder."""

import math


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

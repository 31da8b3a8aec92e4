"""A fuzzy system as .fis and .fll files describe it, and what their readers share."""

import math
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from pydantic import ValidationError

from fis_hw.files.documents import first_fault
from fis_hw.model.families.labelled.conditions import Condition, Premise
from fis_hw.model.families.labelled.labels import Label, ShapeName
from fis_hw.model.families.labelled.sampling import SampledOutput
from fis_hw.model.families.labelled.sugeno import Consequent
from fis_hw.support.limits import MAX_HORIZON, MAX_INPUT_COLUMNS, MAX_MAGNITUDE, MIN_SPAN
from fis_hw.support.progress import log
from fis_hw.support.text import printable

MAX_SYSTEM_BYTES = 16 << 20
# A step that is moved aside moves by so many times the slack of its corner.
HAIR = 4
# For a whole file. Each output is limited to MAX_RULES as well.
LIMITS = {
    "inputs": MAX_INPUT_COLUMNS,
    "outputs": MAX_HORIZON,
    "rules": 1 << 15,
    "terms": 1 << 17,
    "conclusions": 1 << 17,
    "rule blocks": MAX_HORIZON,
    "premises in one rule": 256,
    "characters in one line": 1 << 16,
}
SUPPORTED = "Supported are Mamdani models, and Takagi-Sugeno ones with constant or linear outputs."
# What a rule proposes: a function, or the number of one of a Mamdani output's sets.
Proposal = Consequent | Premise
_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|inf|nan)", re.I | re.A)


@dataclass(frozen=True)
class Variable:
    """An input or an output. `locked` clamps it to its range. The fields after it are for outputs.

    A `default` of None is NaN. A Mamdani output is `sampled`.
    """

    name: str
    low: float
    high: float
    locked: bool = False
    averaged: bool = True
    default: float | None = None
    sampled: SampledOutput | None = None

    @property
    def slack(self) -> float:
        """The distance within which a value counts as lying on a label's corner."""
        return 4 * math.ulp(max(abs(self.low), abs(self.high)))

    @property
    def hair(self) -> float:
        """How far to move a step so that a value at its old place is clearly beside it."""
        return HAIR * self.slack


@dataclass(frozen=True)
class Statement:
    """A rule. Each of its `conclusions` is an output's number and what is proposed for it."""

    condition: Condition
    weight: float
    conclusions: tuple[tuple[int, Proposal], ...]


@dataclass(frozen=True)
class System:
    """A label's tap is its input's number."""

    inputs: Sequence[Variable]
    outputs: Sequence[Variable]
    labels: Sequence[Label]
    rules: Sequence[Statement]


class Refusal(Exception):
    """Why a system can't be read or written. The caller adds the file's name."""

    def __init__(self, cause: str, way_out: str = "") -> None:
        super().__init__(cause)
        self.cause, self.way_out = cause, way_out
        self.line: int | None = None


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Give a refusal its place, unless it has one."""
    try:
        yield
    except Refusal as refusal:
        refusal.line = refusal.line or line
        raise


def quoted(text: str) -> str:
    return f"'{printable(text)}'"


def counted_rules(rules: Iterable[Statement]) -> list[Statement]:
    """The rules, refused as soon as they conclude too much."""
    kept, conclusions = [], 0
    for rule in rules:
        conclusions += len(rule.conclusions)
        check_count(conclusions, "conclusions")
        kept.append(rule)
    return kept


def warn_of_merged_rules(
    rules: Sequence[Statement], outputs: Container[int], aggregation: str, engine: str
) -> None:
    """Some engines join the rules that share a term by the aggregation, and not by their sum."""
    votes = [vote for rule in rules for vote in rule.conclusions if vote[0] in outputs]
    if len(set(votes)) < len(votes):
        log.warning(
            "rules that share an output's term each count in full, as in MATLAB and fuzzylite 6. "
            "%s merges them by the aggregation %s, and gives other values.",
            *(engine, quoted(aggregation)),
        )


def distinct(names: Sequence[str], noun: str) -> list[str]:
    """The names, with a number on each that is empty or taken."""
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = name if name.strip() else f"{noun}{position}"
        while name in taken:
            name += f"_{position}"
        taken[name] = None
    return list(taken)


def check_count(count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise Refusal(f"there are more {what} than the limit of {LIMITS[what]:,}")


def number(word: str, *, finite: bool = True) -> float:
    if not _NUMBER.fullmatch(word):
        raise Refusal(f"{quoted(word)} is not a number")
    value = float(word)
    if finite and not abs(value) <= MAX_MAGNITUDE:
        raise Refusal(f"{quoted(word)} is not a number within +/-{MAX_MAGNITUDE:g}")
    return value


def checked_range(ends: Sequence[float], *, needed: bool) -> tuple[float, float]:
    """A range that isn't `needed` may be a leftover of any kind."""
    if len(ends) != 2:
        raise Refusal("a range needs two numbers")
    low, high = ends
    if needed and not (high - low >= MIN_SPAN and max(abs(low), abs(high)) <= MAX_MAGNITUDE):
        raise Refusal(
            f"the range {low:g} to {high:g} is empty or has no end",
            "Give the least and the greatest value that the variable takes.",
        )
    return low, high


def rule_weight(word: str) -> float:
    weight = number(word, finite=False)
    if not 0 <= weight < math.inf:
        raise Refusal(f"the rule's weight is {quoted(word)}, and must be a number from 0 up")
    return weight


def checked_label(
    tap: int, name: str, shape: ShapeName, parameters: Sequence[float], height: float = 1
) -> Label:
    # A side at infinity leaves a shoulder.
    if shape in ("triangle", "trapezoid") and parameters[0] == -math.inf:
        shape, parameters = _shoulder(parameters[-1], parameters[-2], "z")
    elif shape in ("triangle", "trapezoid") and parameters[-1] == math.inf:
        shape, parameters = _shoulder(parameters[0], parameters[1], "s")
    try:
        return Label(tap=tap, name=name, shape=shape, parameters=tuple(parameters), height=height)
    except ValidationError as error:
        raise Refusal(f"the label {quoted(name)} is not valid: {first_fault(error)}") from error


def as_mamdani(output: Variable, sets: Iterable[Label], **methods: Any) -> Variable:
    """Its values lie in its range anyway, so only a default needs the lock."""
    low, high = checked_range((output.low, output.high), needed=True)
    default = output.default
    if output.locked and default is not None:
        default = min(max(default, low), high)
    own = tuple(with_slack(label, output) for label in sets)
    sampled = SampledOutput(default=default, low=low, high=high, sets=own, **methods)
    return replace(output, locked=False, default=default, sampled=sampled)


def with_slack(label: Label, variable: Variable) -> Label:
    """The label as it is evaluated on this variable."""
    values = list(label.parameters)
    if label.shape == "points":
        # On a step fuzzylite gives the first point's degree, unless the step ends the list.
        xs = values[::2]
        for i in range(1, len(xs)):
            if xs[i] == xs[i - 1] and (xs[i] < xs[-1] or xs[i] == xs[0]):
                values[2 * i] += variable.hair
        values[::2] = accumulate(values[::2], max)
    return label.replace(parameters=values, slack=variable.slack)


def _shoulder(foot: float, top: float, step: ShapeName) -> tuple[ShapeName, Sequence[float]]:
    if foot < top if step == "z" else foot > top:
        raise Refusal("a label's corners are not in order from left to right")
    return (step if foot == top else "ramp"), (foot, top)


def checked_consequent(name: str, values: Sequence[float], inputs: int | None) -> Consequent:
    """A linear function of so many inputs, with its constant last; or with None, a constant."""
    count = 1 + (inputs or 0)
    if len(values) < count or any(values[count:]):
        raise Refusal(f"the term {quoted(name)} needs {count} numbers, and has {len(values)}")
    slopes = tuple(values[: count - 1])
    return Consequent(name=name, constant=values[count - 1], slopes=slopes if any(slopes) else ())

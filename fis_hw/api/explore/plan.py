"""The options of `explore`, checked: what to sweep, and what the result must meet."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from fis_hw.devices.catalogue import DEFAULT_DEVICE, Device
from fis_hw.errors import InputError
from fis_hw.fixedpoint.lowering.whole import has_hardware
from fis_hw.rtl.options import CoreOptions
from fis_hw.support.options import (
    DEFAULT_ROUTES,
    checked_clock,
    checked_rate,
    is_positive,
    optional_whole,
)
from fis_hw.support.text import counted
from fis_hw.train.methods import METHODS, choose_method, takes
from fis_hw.train.settings import Settings

_MOST_ROUTES = 1000


@dataclass(frozen=True)
class PlannedModel:
    """One model to train. `rules` is None where the method chooses."""

    method: str
    rules: int | None
    settings: Settings

    def __str__(self) -> str:
        count = counted(self.rules, "rule") if self.rules else "its own choice of rules"
        return f"{self.method} with {count}"


@dataclass(frozen=True)
class Goal:
    """What a design must meet. `rate` is in samples a second and `clock` in MHz. At most `routes`
    designs are routed.
    """

    named_device: Device | None
    rate: float | None
    clock: float | None
    cycles: int | None
    routes: int
    max_rmse: float | None = None

    @property
    def device(self) -> Device:
        return self.named_device or DEFAULT_DEVICE


def checked_goal(
    device: str | None,
    rate: float | str | None,
    clock: float | None,
    cycles: int | None,
    route: int | None,
    max_rmse: float | None = None,
) -> Goal:
    target = CoreOptions.of({"cycles": cycles, "device": device})
    for option, value in (("--rate", rate), ("--clock", clock), ("--route", route or None)):
        if value is not None and device is None:
            raise InputError(f"{option} needs an FPGA.\nName one, such as --device ice40-up5k.")
    if max_rmse is not None and not is_positive(max_rmse):
        raise InputError(
            f"--max-rmse must be a positive error in the data's units, not {max_rmse!r}."
        )
    routes = optional_whole("--route", DEFAULT_ROUTES if route is None else route, 0, _MOST_ROUTES)
    return Goal(
        named_device=target.device,
        rate=checked_rate(rate),
        clock=checked_clock(clock),
        cycles=target.cycles,
        routes=routes if routes and device else 0,
        max_rmse=max_rmse,
    )


def each_of(option: str, given: object, parse: Callable[[str], Any], example: str) -> list[Any]:
    """The distinct values of a text with commas, of a sequence, or of one value."""
    try:
        if isinstance(given, str):
            values = [parse(text.strip()) for text in given.split(",")]
        else:
            values = list(dict.fromkeys(given)) if isinstance(given, Iterable) else [given]
    except (TypeError, ValueError):
        values = []
    if not values:
        raise InputError(f"{option} must be a list such as {example}, not {given!r}.")
    return list(dict.fromkeys(values))


def planned_trainings(method: object, rules: object, options: dict[str, Any]) -> list[PlannedModel]:
    """Each method with each rule count. `options` are the other keywords of `Settings`."""
    buildable = [name for name, each in METHODS.items() if has_hardware(each.family)]
    names = buildable if method is None else each_of("--method", method, str, "auto,cluster")
    methods = [choose_method(name) for name in names]
    counts = None if rules is None else each_of("--rules", rules, int, "1,2,4")
    most = Settings.of(options).rule_counts[-1]
    for option in options:
        if not any(takes(name, option) for name in methods):
            choose_method(methods[0], [option])

    trainings = []
    for name in methods:
        usual = METHODS[name].explored
        own = {option: value for option, value in options.items() if takes(name, option)}
        for count in counts or dict.fromkeys(n and min(n, most) for n in usual):
            settings = Settings.of(own | {"rules": count})
            if not takes(name, "rules"):
                # A grid can't be given a number of rules, only a limit.
                limited: dict[str, Any] = own | {"max_rules": count}
                settings = Settings.of(limited)
            trainings.append(PlannedModel(name, count, settings))
    return trainings

"""The table of training methods. It imports none of them, so the help text can read it."""

from collections.abc import Sequence
from typing import NamedTuple

from fis_hw.errors import InputError
from fis_hw.support.options import OneOf


class Method(NamedTuple):
    """A training method. `trainer(problem, settings)` gives parts of `family`, with an output for
    each horizon.

    `options` lists only those that some method has no use for. `explored` are the rule counts that
    `explore` tries, where None leaves the count to the method.
    """

    trainer: str
    family: str
    options: tuple[str, ...] = ()
    explored: tuple[int | None, ...] = (None,)


_USUAL = ("rules", "strategy")
# The first is the default. One rule is a line or a constant, so only auto explores that.
METHODS = {
    "auto": Method("fis_hw.train.auto.method:fit_auto", "gaussian", _USUAL, (1, None, 2, 4, 8)),
    "additive": Method("fis_hw.train.auto.method:fit_additive", "additive", _USUAL, (4,)),
    "cluster": Method(
        "fis_hw.train.pouzols.cluster:fit_cluster",
        "gaussian",
        (*_USUAL, "cluster", "tuner"),
        (2, 4, 8),
    ),
    "wang-mendel": Method(
        "fis_hw.train.pouzols.wang_mendel:fit_wang_mendel",
        "gaussian",
        ("strategy", "tuner"),
        (4, 16),
    ),
    "cfts": Method("fis_hw.train.cfts.method:fit_cfts", "cfts", _USUAL, (2, 4)),
    "ncstar": Method(
        "fis_hw.train.ncstar.method:fit_ncstar", "ncstar", (*_USUAL, "search"), (2, 3)
    ),
    "granular": Method("fis_hw.train.granular.method:fit_granular", "granular", ("rules",)),
}
METHOD = OneOf("method", tuple(METHODS))


def choose_method(name: str | None, given: Sequence[str] = ()) -> str:
    """The method's name, provided that it has a use for each of the options `given`."""
    name = METHOD.checked(name)
    for option in given:
        if not takes(name, option):
            takers = " or ".join(each for each in METHODS if takes(each, option))
            raise InputError(
                f"method {name} has no use for --{option}.\n"
                f"Leave it out, or give --method {takers}."
            )
    return name


def takes(method: str, option: str) -> bool:
    """Whether the option is for every method, or for this one."""
    special = any(option in each.options for each in METHODS.values())
    return not special or option in METHODS[method].options

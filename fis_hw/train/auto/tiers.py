"""The line, and the rules that may correct it, each with its validated error and its cost."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fis_hw.model.part import Part
from fis_hw.support.arrays import Bools, Floats
from fis_hw.support.limits import NARROWEST_SIGMA
from fis_hw.train.auto.assembly import Assembly
from fis_hw.train.auto.descent import Parameters, WhitenedSet, learn
from fis_hw.train.auto.forms import Additive, Joint
from fis_hw.train.auto.lags import choose_taps, forward_selection
from fis_hw.train.auto.linear import Line, fit_line
from fis_hw.train.auto.scores import Scored, ValidationLoss
from fis_hw.train.auto.windows import Windows
from fis_hw.train.problem import Problem
from fis_hw.train.settings import Settings

# Rules read the newest samples, whose use a line may miss, and the line's most useful taps.
_NEWEST, _MOST_ACTIVE = 8, 24
_STRETCHES = 10
# Two directions to start from are the same if their correlation is above this.
_ALIKE = 0.98
_LEAST_TRUST = 0.1
# What a table and a product of two variables cost, in multiplications by a constant.
_TABLE, _PRODUCT = 2, 3


@dataclass(frozen=True, eq=False)
class Candidate(Scored):
    """The line, plus a correction of this form. The parameters give it in standard deviations."""

    form: Additive | Joint | None = None
    parameters: Parameters | None = None


class Tiers:
    """Rules read the taps at the positions `active`. `advance` is called after each fit."""

    def __init__(self, problem: Problem, settings: Settings, advance: Callable[[], object]) -> None:
        self._settings, self._advance = settings, advance
        chosen = problem.taps if settings.lags_fixed else choose_taps(problem, settings)
        newest = sorted(problem.taps, key=lambda tap: tap.lag)[:_NEWEST]
        taps = sorted({*chosen, *newest})
        self.windows = windows = Windows.of(problem.for_taps(taps))
        own = np.array([taps.index(tap) for tap in chosen])
        line = fit_line(windows.with_taps(own), problem.horizons[-1])
        self._line = Line(line.constants, np.zeros((len(taps), len(problem.horizons))))
        self._line.slopes[own] = line.slopes

        first = [taps.index(tap) for tap in newest]
        self._ranked = list(dict.fromkeys([first[0], *_ranking(windows), *range(len(taps))]))
        self.active = np.sort(list(dict.fromkeys([*first, *self._ranked]))[:_MOST_ACTIVE])
        self._newest = np.searchsorted(self.active, sorted(first))
        self._forecasts = self._line.forecast(windows.x)
        rest = windows.less(self._forecasts).with_taps(self.active)
        self._whitened = WhitenedSet.of(rest, problem.horizons[-1])
        # Each active tap, as a direction on the whitened inputs.
        self._axes = np.linalg.inv(self._whitened.whitening).astype(np.float64)

        held_out = rest.rows(np.concatenate(self._whitened.held_out))
        self._left, self._known = held_out.y, held_out.known
        squares = _by_stretch(self._left**2)
        self._metric = ValidationLoss(_by_stretch(self._known), windows.spans[0], squares)
        cost = len(own) * len(problem.horizons)
        self.line = Candidate(squares, self._metric.losses(squares), cost)
        advance()

    @property
    def useful_directions(self) -> int:
        """With one input every direction is the same, and with few, many are nearly so."""
        return len(self.active) ** 2

    def additive(self, bases: int, *, thorough: bool = False) -> Candidate:
        each = len(self.active) + _TABLE * self._left.shape[1]
        return self._learned(Additive(self._first_directions(bases)), bases * each, thorough)

    def joint(self, directions: int, rules: int) -> Candidate:
        """`rules` count the background rule, as they do in `on_lags`."""
        each = (1 + _PRODUCT) * directions + (directions + _PRODUCT) * self._left.shape[1]
        form = Joint(self._first_directions(directions), rules - 1)
        return self._learned(form, directions * len(self.active) + rules * each)

    def on_lags(self, rules: int, premises: int) -> Candidate:
        """Plain Takagi-Sugeno rules that test so many taps. Each has a whole line of its own."""
        read = np.searchsorted(self.active, sorted(self._ranked[:premises]))
        narrowest = NARROWEST_SIGMA * self.windows.spans[self.windows.columns[self.active]].max()
        form = Joint(self._axes[read], rules - 1, tuple(read.tolist()), narrowest)
        each = (1 + _PRODUCT) * len(read) + _PRODUCT * self._left.shape[1] + self.line.cost
        return self._learned(form, rules * each - self.line.cost)

    def part(self, chosen: Candidate) -> Part:
        errors = self._metric.mean_squares(chosen.squares)
        sparse = not self._settings.lags_fixed
        assembly = Assembly(self.windows, self.active, self._whitened, errors, sparse)
        return assembly.part(self._line, chosen.form, chosen.parameters or {})

    def _learned(self, form: Additive | Joint, cost: float, thorough: bool = False) -> Candidate:
        learned = learn(form, self._whitened, self._settings.seed, thorough=thorough)
        units = self._whitened.units
        found, wanted = learned.corrections.T * self._known, self._left / units
        # What held-out windows bear out of the correction.
        trust = np.clip((found * wanted).sum() / ((found**2).sum() + 1e-12), _LEAST_TRUST, 1)
        squares = _by_stretch((self._left - trust * found * units) ** 2)
        parameters = learned.parameters | {
            name: trust * units[:, None] * learned.parameters[name]
            for name in ("outputs", "slopes")
        }
        self._advance()
        losses = self._metric.losses(squares)
        return Candidate(squares, losses, self.line.cost + cost, form, parameters)

    def _first_directions(self, count: int) -> Floats:
        """The newest sample, its changes and the line's forecasts. Then random ones."""
        lag = self._axes[self._newest[np.minimum(range(5), len(self._newest) - 1)]]
        forecasts = (self._whitened.x @ (self._forecasts - self._forecasts.mean(axis=0))).T
        likely = [lag[0], forecasts[0], lag[0] - lag[1], forecasts[-1], lag[0] - lag[2]]
        likely += [lag[0] - lag[4], lag[1], lag[3], self._axes[-1]]
        kept: list[Floats] = []
        for each in likely:
            size = np.linalg.norm(each)
            if size > 1e-9 and all(abs(each @ other) < _ALIKE * size for other in kept):
                kept.append(each / size)
        others = np.random.default_rng(self._settings.seed).normal(size=(count, len(self.active)))
        return np.array([*kept, *others / np.linalg.norm(others, axis=1)[:, None]][:count])


def _ranking(windows: Windows) -> list[int]:
    x, y = (each - each.mean(axis=0) for each in (windows.x, windows.y))
    steps = forward_selection(x.T @ x, x.T @ y, (y**2).sum(axis=0), _MOST_ACTIVE)
    return [pick for pick, _, _ in steps]


def _by_stretch(values: Floats | Bools) -> Floats:
    stretches = np.array_split(values, min(_STRETCHES, len(values)))
    return np.array([each.sum(axis=0) for each in stretches], np.float64)

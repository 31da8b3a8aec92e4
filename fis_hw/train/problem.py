"""The examples that a method learns from: lag windows and the values that follow them."""

import copy
from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from fis_hw.errors import InputError
from fis_hw.model.part import Column, Tap
from fis_hw.series.series import Series
from fis_hw.series.windows import complete_origins, values_ahead
from fis_hw.support.arrays import Floats, Ints
from fis_hw.support.limits import MAX_HORIZON, MAX_LAG, MIN_SPAN
from fis_hw.support.progress import log, notice
from fis_hw.support.text import counted, printable
from fis_hw.train.settings import Settings, check_inputs

FEWEST_WINDOWS = 8
MOST_WINDOWS = 16_000
_WINDOWS_AT_ONCE = 2048


class Problem:
    """Training rows, scaled so that each column's range is 0 to 1. Column 0 is the target.

    `taps` are the lags on offer of every column; at horizon 0, all but the target's lag 0.
    Windows that touch a gap are left out. Of a long series, a seeded sample of windows is kept.
    """

    def __init__(
        self,
        series: Series,
        settings: Settings,
        *,
        least_ranges: Sequence[Column] = (),
        taps: Sequence[Tap] = (),
        noise: float = 0,
    ) -> None:
        """The keywords are for an existing core, which has ranges and taps of its own."""
        self.horizons = settings.horizons
        self.history = settings.history
        self.taps = self._without_truth(taps or _offered_taps(series, settings))
        self._seed = settings.seed
        _check_length(series, settings)
        self.columns = tuple(_describe(series, index) for index in range(len(series.names)))
        if least_ranges:
            self.columns = tuple(
                own.replace(low=min(own.low, least.low), high=max(own.high, least.high))
                for own, least in zip(self.columns, least_ranges, strict=True)
            )
        lows, spans = np.array([(column.low, column.span) for column in self.columns]).T
        self.scaled = (series.values - lows) / spans
        if noise:
            self.scaled += np.random.default_rng(settings.seed).normal(0, noise, self.scaled.shape)
        self._origins = complete_origins(series.values, self.history)
        self._shared = self._with_all_targets()
        self._account_for_windows(series)

    def for_horizons(self, horizons: Sequence[int]) -> "Problem":
        """The same rows and scaling, for some of the horizons."""
        narrower = copy.copy(self)
        narrower.horizons = tuple(horizons)
        narrower._shared = narrower._with_all_targets()
        return narrower

    def for_taps(self, taps: Sequence[Tap]) -> "Problem":
        """The same rows and scaling, with other taps and so another history."""
        other = copy.copy(self)
        other.taps, other.history = self._without_truth(taps), 1 + max(tap.lag for tap in taps)
        other._origins = complete_origins(self.scaled, other.history)
        return other.for_horizons(self.horizons)

    def for_target(self, column: int) -> "Problem":
        """With this column as the target: it changes places with column 0."""
        order = swapped(len(self.columns), column)
        other = copy.copy(self)
        other.columns, other.scaled = tuple(self.columns[i] for i in order), self.scaled[:, order]
        return other

    def taps_within(self, reach: int) -> list[Tap]:
        """Every column's newest lags, but not the target's present value if that is asked for."""
        taps = (Tap(column, lag) for column in range(len(self.columns)) for lag in range(reach))
        return list(self._without_truth(taps))

    def _without_truth(self, taps: Iterable[Tap]) -> tuple[Tap, ...]:
        return tuple(tap for tap in taps if self.horizons[0] or tap != Tap(0, 0))

    def longest_reach(self, most: int) -> int:
        """The longest history that leaves four fifths of the windows, between the gaps."""
        runs = np.split(self._origins, np.flatnonzero(np.diff(self._origins) > 1) + 1)
        firsts = np.repeat([run[0] for run in runs], [len(run) for run in runs])
        histories = (
            self._shared - firsts[np.searchsorted(self._origins, self._shared)] + self.history
        )

        def leaves_too_few(reach: int) -> bool:
            return bool(
                np.count_nonzero(histories >= reach) < max(0.8 * len(histories), FEWEST_WINDOWS)
            )

        longer = range(self.history + 1, min(most, len(self.scaled) // 5) + 1)
        return self.history + bisect_left(longer, True, key=leaves_too_few)

    def origins(self, horizon: int) -> Ints:
        """For each row of `examples`, the row of `scaled` with its newest sample. They ascend."""
        return draw(self._with_target(self._origins, horizon), MOST_WINDOWS, self._seed)

    def shared_origins(self) -> Ints:
        """The same as `origins`, for the rows of `shared_examples`."""
        return draw(self._shared, MOST_WINDOWS, self._seed)

    def examples(self, horizon: int, taps: tuple[Tap, ...]) -> tuple[Floats, Floats]:
        """`x[row, tap]` and `y[row]`, from the windows that have a value at this horizon."""
        origins = self.origins(horizon)
        return self._inputs(origins, taps), self.scaled[origins + horizon, 0]

    def shared_examples(self) -> tuple[Floats, Floats]:
        """`x[row, tap]` and `y[row, horizon]`, from the windows that have every horizon's value."""
        return self.windows(self.shared_origins())

    def windows(self, origins: Ints) -> tuple[Floats, Floats]:
        """`shared_examples` at some of their origins."""
        ahead = origins[:, None] + np.array(self.horizons)
        return self._inputs(origins, self.taps), self.scaled[ahead, 0]

    def products(self, origins: Ints) -> Floats:
        """Sums of products of the taps, a constant 1 and the targets, in little memory."""
        size = len(self.taps) + 1 + len(self.horizons)
        total = np.zeros((size, size))
        for start in range(0, len(origins), _WINDOWS_AT_ONCE):
            x, y = self.windows(origins[start : start + _WINDOWS_AT_ONCE])
            table = np.column_stack([x, np.ones(len(x)), y])
            total += table.T @ table
        return total

    def _inputs(self, origins: Ints, taps: tuple[Tap, ...]) -> Floats:
        columns, lags = np.array(taps).T
        return self.scaled[origins[:, None] - lags, columns]

    def _with_target(self, origins: Ints, horizon: int) -> Ints:
        return origins[~np.isnan(values_ahead(self.scaled[:, 0], origins, horizon))]

    def _with_all_targets(self) -> Ints:
        origins = self._origins
        for horizon in self.horizons:
            origins = self._with_target(origins, horizon)
        return origins

    def _account_for_windows(self, series: Series) -> None:
        if len(self._shared) < FEWEST_WINDOWS:
            raise InputError(
                f"the gaps in {series.source} leave {counted(len(self._shared), 'window')} of "
                f"{self.history + self.horizons[-1]} rows, and training needs {FEWEST_WINDOWS}.\n"
                "Lower --max-lag or the horizon, or fill the gaps."
            )
        possible = len(series) - self.history + 1 - self.horizons[0]
        usable = len(self._with_target(self._origins, self.horizons[0]))
        if usable < possible:
            log.warning(
                "%s of %s training windows touch a gap and are left out.",
                f"{possible - usable:,}",
                f"{possible:,}",
            )
        if usable > MOST_WINDOWS:
            notice(f"Training on a sample of {MOST_WINDOWS:,} of {usable:,} windows.")


def swapped(count: int, column: int) -> list[int]:
    order = list(range(count))
    order[0], order[column] = column, 0
    return order


def draw(rows: Ints, most: int, seed: int) -> Ints:
    """The rows, or a random `most` of them in their order. An even stride could alias a season."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(seed).choice(rows, most, replace=False))


def _offered_taps(series: Series, settings: Settings) -> tuple[Tap, ...]:
    columns = len(series.names)
    if series.targets > 1 and settings.strategy == "recursive":
        raise InputError(
            "--strategy recursive feeds one column back, and --targets names several.\n"
            "Leave out one of the two options."
        )
    if (outputs := series.targets * len(settings.horizons)) > MAX_HORIZON:
        raise InputError(
            f"{series.targets} --targets at each horizon make {outputs:,} outputs, and the limit "
            f"is {MAX_HORIZON:,}.\nName just the --horizons that you need."
        )
    check_inputs(settings, has_exog=columns > 1)
    if columns * len(settings.lags) > MAX_LAG:
        raise InputError(
            f"{columns} columns with {len(settings.lags)} lags each are more than the {MAX_LAG} "
            "inputs that a model can choose from.\nLower --max-lag, or name fewer columns."
        )
    return tuple(Tap(column, lag) for column in range(columns) for lag in settings.lags)


def _check_length(series: Series, settings: Settings) -> None:
    needed = settings.history + settings.horizons[-1] + FEWEST_WINDOWS - 1
    if len(series) < needed:
        raise InputError(
            f"{series.source} is too short: it has {counted(len(series), 'row')} to train on, and "
            f"{counted(settings.history, 'lag')} with horizon {settings.horizons[-1]} "
            f"take at least {needed}.\nGive more rows, or lower --max-lag or the horizon."
        )


def _describe(series: Series, index: int) -> Column:
    name, values = series.names[index], series.values[:, index]
    present = values[~np.isnan(values)]
    subject = f"column {printable(name)} of {series.source}"
    if not len(present):
        raise InputError(f"{subject} is empty in the training rows.")
    low, high = float(present.min()), float(present.max())
    if low == high:
        is_target = index < max(1, series.targets)
        raise InputError(
            f"{subject} is constant: every training row holds {low:.15g}.\n"
            + ("There is nothing to forecast." if is_target else "Leave it out of --exog.")
        )
    if high - low < MIN_SPAN:
        raise InputError(f"{subject} varies by less than {MIN_SPAN:g}.\nScale it up.")
    whole = bool((present == np.rint(present)).all())
    return Column(name=name, low=low, high=high, whole=whole, code=series.word(index))

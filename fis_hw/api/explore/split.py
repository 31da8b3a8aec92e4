"""Cuts a series into rows to fit, rows to compare designs on, and rows that no choice sees."""

from dataclasses import dataclass

from fis_hw.api.train import held_back_test
from fis_hw.errors import InputError
from fis_hw.scoring.backtest import Backtest
from fis_hw.series.holdout import held_back_rows
from fis_hw.series.series import Series
from fis_hw.train.settings import Settings


@dataclass(frozen=True)
class Split:
    """Neither `fitting` nor `validation` holds a held-back row, or a value drawn from one."""

    fitting: Series
    validation: Backtest
    held_back: Backtest | None


def split(
    series: Series,
    settings: Settings,
    *,
    validation: float,
    holdout: float | None,
    test: Series | None,
) -> Split:
    """`validation` is a fraction of the rows that aren't held back, or a number of them."""
    known = series.head(len(series) - held_back_rows(series, holdout))
    held_back = held_back_test(series, len(known), test, settings)
    if not validation:
        raise InputError("--validation 0 leaves no rows to compare designs on.\nTry 0.25.")
    try:
        compared = Backtest(known, len(known) - held_back_rows(known, validation))
        compared.origins(settings.history, settings.horizons)
    except InputError as error:
        # The same checks as for the held-back rows, with another option to mend them.
        raise InputError(str(error).replace("--holdout", "--validation")) from error
    return Split(known.head(compared.first_row), compared, held_back)

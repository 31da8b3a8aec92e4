"""Scores an imported model, which maps each row to its outputs and has no baselines."""

import numpy as np

from fis_hw.api.evaluation import Errors, Evaluation, Score, variance_of
from fis_hw.api.forecasting import forecast_all
from fis_hw.api.loading import float_model
from fis_hw.errors import InputError
from fis_hw.fixedpoint.fixed import FixedModel
from fis_hw.model.model import Model
from fis_hw.progress import log
from fis_hw.series.columns import named_column
from fis_hw.series.options import Reading
from fis_hw.series.reading import Data, read_rows, read_table
from fis_hw.series.series import Series
from fis_hw.series.text import counted, listed, printable
from fis_hw.series.windows import complete_origins


def read_with_outputs(model: Model, data: Data, reading: Reading) -> Series:
    """The model's input columns, and then the columns that are named as its outputs."""
    outputs = [output.name for output in model.outputs]
    table = read_table(data, **reading)
    if any(named_column(table, name) is None for name in outputs):
        raise InputError(
            f"{table.source} has nothing to score this imported model against.\n"
            f"Give it a column named as each output ({listed(outputs)}), or use predict."
        )
    return read_rows(data, [*model.scored_columns, *outputs], **reading)


def score_rows(model: Model | FixedModel, series: Series, first_row: int) -> Evaluation:
    """Score the rows from `first_row` on of a series that `read_with_outputs` gave."""
    source = float_model(model)
    inputs, wanted = np.hsplit(series.values[first_row:], [len(source.columns)])
    rows = complete_origins(inputs, 1)
    given = forecast_all(model, Series(series.source, source.scored_columns, inputs), rows)
    scores = {}
    for output, ours, theirs in zip(source.outputs, given.T, wanted[rows].T, strict=True):
        known = ~np.isnan(ours - theirs)
        if not known.any():
            raise InputError(f"no row of {series.source} can score {printable(output.name)}.")
        if left_out := len(inputs) - int(known.sum()):
            log.warning(
                "left %s out of the scores of %s, for a gap or because no rule fired.",
                counted(left_out, "row"),
                printable(output.name),
            )
        misses = np.abs(ours - theirs)[known]
        errors = Errors.of(np.mean(misses**2), misses.mean(), variance_of(theirs[known]))
        scores[output.name] = Score(0, len(misses), errors, None, None)
    return Evaluation(len(inputs), 0, scores)

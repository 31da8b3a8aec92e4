"""Options that several commands share. Each is named after the parameter that it annotates."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DataFile = Annotated[Path, Argument(metavar="DATA", help="A CSV file, oldest row first.")]
ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A file from train or quantize.")]

Holdout = Annotated[
    float | None,
    Option(metavar="FRACTION_OR_ROWS", help="Hold back the end of the data, and score on it."),
]
Test = Annotated[Path | None, Option(metavar="FILE", help="Score on this separate series.")]

Method = Annotated[str | None, Option(metavar="NAME", help="How to train.  [default: cluster]")]
MaxLag = Annotated[
    int | None,
    Option(metavar="M", help="Choose among lags 0 (the newest sample) to M-1.  [default: 12]"),
]
Lags = Annotated[str | None, Option(metavar="0,2,7", help="Use just these lags, with no search.")]
Horizon = Annotated[int, Option(metavar="H", help="Forecast 1 to H rows ahead.")]
Rules = Annotated[int | None, Option(metavar="N", help="Use just N rules for each horizon.")]
MaxRules = Annotated[
    int | None, Option(metavar="N", help="Try up to N rules for each horizon.  [default: 16]")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same files.")]

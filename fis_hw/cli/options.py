"""Options that several commands share. Each is named after the parameter that it annotates."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DataFile = Annotated[
    Path, Argument(metavar="DATA", help="A table: text, .xlsx, .npy, or - for a pipe.")
]
ModelFile = Annotated[
    Path, Argument(metavar="MODEL", help="A saved model, or a .fis or .fll file.")
]

Holdout = Annotated[
    float | None,
    Option(metavar="FRACTION_OR_ROWS", help="Hold back the end of the data, and score on it."),
]
Test = Annotated[Path | None, Option(metavar="FILE", help="Score on this separate series.")]

Exog = Annotated[str | None, Option(metavar="A,B", help="More input columns, by name or position.")]
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto, cluster, wang-mendel, cfts, ncstar or granular.  [default: auto]",
    ),
]
Cluster = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For method cluster: icfa-f, icfa, sc, hcm, fcm, gk or gg.  [default: icfa-f]",
    ),
]
Tuner = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="rprop, lm or scg.  [default: rprop for method cluster, lm for wang-mendel]",
    ),
]
Search = Annotated[
    str | None,
    Option(metavar="NAME", help="For method ncstar: memetic, grid or box.  [default: memetic]"),
]
MaxLag = Annotated[
    int | None,
    Option(metavar="M", help="Choose among lags 0 (the newest sample) to M-1.  [default: 12]"),
]
Lags = Annotated[str | None, Option(metavar="0,2,7", help="Use just these lags, with no search.")]
Horizon = Annotated[
    int,
    Option(
        metavar="H",
        help="Forecast 1 to H rows ahead. 0 estimates the present from --exog.  [default: 1]",
    ),
]
Strategy = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="direct fits each horizon; recursive fits one step and feeds it back.  "
        "[default: direct]",
    ),
]
Rules = Annotated[int | None, Option(metavar="N", help="Use just N rules.")]
MaxRules = Annotated[
    int | None, Option(metavar="N", help="Try up to N rules.  [default: set by the method]")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same files.  [default: 0]")]
Jobs = Annotated[
    int | None,
    Option(metavar="N", help="Train on N processors. It changes no result.  [default: all]"),
]

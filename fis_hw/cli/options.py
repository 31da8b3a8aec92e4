"""Options that several commands share. Each is named after the parameter that it annotates."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.printing import Json
from fis_hw.support.options import (
    DECIMAL,
    EXOG_HELP,
    GAPS,
    HOLDOUT_HELP,
    RADIX,
    ROW_ORDER,
    SEPARATOR,
)
from fis_hw.train.options import TrainOptions

DataFile = Annotated[Path, Argument(metavar="DATA", help="A table or a capture, or - for a pipe.")]
ModelFile = Annotated[
    Path, Argument(metavar="MODEL", help="A saved model, or a .fis or .fll file.")
]

Holdout = Annotated[
    float | None,
    Option(metavar="FRACTION_OR_ROWS", help=HOLDOUT_HELP),
]
Test = Annotated[Path | None, Option(metavar="FILE", help="Score on this separate series.")]

Exog = Annotated[str | None, Option(metavar="A,B", help=EXOG_HELP)]


def reading_options(
    column: Annotated[
        str | None,
        Option(metavar="NAME_OR_POSITION", help="The column to forecast. Positions count from 1."),
    ] = None,
    missing: Annotated[
        list[str] | None,
        Option(metavar="VALUE", help="A number or word that marks a gap. May be repeated."),
    ] = None,
    gaps: Annotated[
        str | None,
        Option(
            metavar="|".join(GAPS.names),
            help=f"Leave out the windows that touch a gap, or fill it.  [default: {GAPS.default}]",
        ),
    ] = None,
    separator: Annotated[str | None, Option(metavar="NAME", help=f"{SEPARATOR}.")] = None,
    decimal: Annotated[
        str | None,
        Option(metavar="|".join(DECIMAL.names), help="The decimal mark, where 1,234 is unclear."),
    ] = None,
    header: Annotated[
        int | None, Option(metavar="LINE", help="The line of the column names, or 0 for none.")
    ] = None,
    order: Annotated[
        str | None, Option(metavar="NAME", help=f"{ROW_ORDER}, where no time shows it.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME_OR_POSITION", help="The sheet of an .xlsx workbook.")
    ] = None,
    radix: Annotated[
        int | None,
        Option(metavar="|".join(RADIX.names), help="The digits' radix, if the file doesn't say."),
    ] = None,
    signed: Annotated[
        int | None,
        Option(metavar="BITS", help="Read two's complement of this width. 0 says unsigned."),
    ] = None,
    series: Annotated[
        str | None, Option(metavar="NAME", help="One series of a long table or a .tsf file.")
    ] = None,
) -> None:
    """Every command that reads data borrows these."""


@with_options_of(TrainOptions, reading_options)
def training_options(test: Test = None, as_json: Json = False, **options: Any) -> None:
    """The options of training one series. Every command that trains borrows these."""

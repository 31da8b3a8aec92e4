"""The options that say how to read data, and the command that shows how it was read."""

from typing import Annotated, Any

import typer
from typer import Option

import fis_hw
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import DataFile, Exog
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


def options(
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
            metavar="skip|interpolate",
            help="Leave out the windows that touch a gap, or fill it.  [default: skip]",
        ),
    ] = None,
    separator: Annotated[
        str | None, Option(metavar="NAME", help="comma, semicolon, tab, bar, spaces or none.")
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, where 1,234 is unclear.")
    ] = None,
    header: Annotated[
        int | None, Option(metavar="LINE", help="The line of the column names, or 0 for none.")
    ] = None,
    order: Annotated[
        str | None,
        Option(metavar="NAME", help="oldest-first or newest-first, where no time shows it."),
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME_OR_POSITION", help="The sheet of an .xlsx workbook.")
    ] = None,
) -> None:
    """Every command that reads data borrows these."""


@commands.command()
@with_options_of(options)
def inspect(data: DataFile, exog: Exog = None, as_json: Json = False, **how: Any) -> None:
    """Show how a file is read."""
    show(fis_hw.inspect(data, exog=exog, **how), as_json=as_json)

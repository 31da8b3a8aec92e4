"""The options that say how to read data."""

from typing import Annotated

import typer
from typer import Option

commands = typer.Typer()


def options(
    column: Annotated[
        str | None,
        Option(metavar="NAME_OR_POSITION", help="The column to forecast. Positions count from 1."),
    ] = None,
) -> None:
    """Every command that reads data borrows these."""

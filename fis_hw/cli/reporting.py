"""The command `report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli import reading
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import Holdout
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
@with_options_of(reading.options)
def report(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A core's folder, or a model.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="[default: DIR/report.html]"),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Show the scores on this data.")
    ] = None,
    holdout: Holdout = None,
    as_json: Json = False,
    **how: Any,
) -> None:
    """Write report.html from the results that a folder holds."""
    show(fis_hw.report(source, output, data=data, holdout=holdout, **how), as_json=as_json)

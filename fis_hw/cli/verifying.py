"""The commands that check a core, and report on it."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import Holdout, reading_options
from fis_hw.cli.printing import Json, show
from fis_hw.verification.options import VerifyOptions

commands = typer.Typer()


@commands.command()
@with_options_of(VerifyOptions, reading_options)
def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A core's folder.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play every row of this series.")
    ] = None,
    as_json: Json = False,
    **how: Any,
) -> None:
    """Simulate the HDL files as they stand in the folder."""
    result = fis_hw.verify(folder, data=data, **how)
    show(result, as_json=as_json)
    if not result.passed:
        raise typer.Exit(1)


@commands.command()
def doctor(as_json: Json = False) -> None:
    """List the tools found, and how to get the missing ones."""
    show(fis_hw.doctor(), as_json=as_json)


@commands.command()
@with_options_of(reading_options)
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

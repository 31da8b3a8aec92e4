"""The command `run`. It borrows the options of the commands that it stands for."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli import hardware, verifying
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import training_options
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
@with_options_of(training_options, hardware.quantize, hardware.generate, verifying.verify)
def run(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="Data, or a model, which skips training.")
    ],
    output: hardware.Folder,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Train, quantize, generate and verify.

    The last 20% of the data is held back for the scores, unless --holdout or --test is given.
    """
    outcome = fis_hw.run(source, output, **options)
    show(outcome, as_json=as_json)
    if not outcome.passed:
        raise typer.Exit(1)

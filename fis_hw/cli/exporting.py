"""The command that writes a model for other programs."""

from pathlib import Path
from typing import Annotated

import typer

import fis_hw
from fis_hw.cli.options import ModelFile
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
def export(
    model: ModelFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A name ending in .fis or .fll.")
    ],
    as_json: Json = False,
) -> None:
    """Write the rules for MATLAB, Octave or fuzzylite."""
    show(fis_hw.export(model, output), as_json=as_json)

"""The command synth."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import fis_hw
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
def synth(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A core's folder.")],
    device: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Such as ice40-up5k or ecp5-25k. Default: the core's own."
        ),
    ] = None,
    hdl: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="verilog or vhdl. Default: the Verilog, if there is any."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed, another placement.")] = 0,
    as_json: Json = False,
) -> None:
    """Place and route the core, and report its size and speed."""
    result = fis_hw.synth(folder, device=device, hdl=hdl, seed=seed)
    show(result, as_json=as_json)
    if not result.fits:
        print(f"error: {result.problem}", file=sys.stderr)
        raise typer.Exit(1)

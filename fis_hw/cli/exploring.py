"""The command `explore`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import fis_hw
from fis_hw.cli import hardware, modelling
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import DataFile
from fis_hw.cli.printing import Json, show

commands = typer.Typer()


@commands.command()
@with_options_of(modelling.train, hardware.quantize)
def explore(
    data: DataFile,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="DIR", help="For the designs, the table and the plot."),
    ],
    device: Annotated[
        str | None, Option(metavar="NAME", help="Fit and route for this FPGA, such as ice40-up5k.")
    ] = None,
    rate: Annotated[
        str | None,
        Option(metavar="SAMPLES", help="Recommend a design for this many a second, such as 2.5M."),
    ] = None,
    clock: Annotated[
        float | None,
        Option(metavar="MHZ", help="The clock that the core will get.  [default: as routed]"),
    ] = None,
    cycles: Annotated[
        int | None, Option(metavar="N", help="Allow at most N clocks a sample.")
    ] = None,
    route: Annotated[
        int | None, Option(metavar="N", help="Route at most N designs.  [default: 5]")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="A,B", help="Methods to try.  [default: all that have hardware]"),
    ] = None,
    rules: Annotated[
        str | None,
        Option(metavar="1,2,4", help="Rule counts to try.  [default: set by the method]"),
    ] = None,
    tolerance: Annotated[
        str | None,
        Option(metavar="A,B", help="Tolerances to try.  [default: 0.02,0.005,0.001]"),
    ] = None,
    validation: Annotated[
        float,
        Option(metavar="FRACTION_OR_ROWS", help="Compare designs on the end of the training part."),
    ] = 0.25,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Trade forecast error against area, and recommend a design.

    The last 20% of the data is held back, unless --holdout or --test is given. Only the recommended
    design is scored on it.
    """
    found = fis_hw.explore(
        data,
        output,
        device=device,
        rate=rate,
        clock=clock,
        cycles=cycles,
        route=route,
        method=method,
        rules=rules,
        tolerance=tolerance,
        validation=validation,
        **options,
    )
    show(found, as_json=as_json)
    if found.problem:
        print(f"error: {found.problem}", file=sys.stderr)
        raise typer.Exit(1)

"""The command `explore`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import fis_hw
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import DataFile, training_options
from fis_hw.cli.printing import Json, show
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.support.options import DEFAULT_ROUTES, DEFAULT_VALIDATION, EXPLORED_LOSSES

commands = typer.Typer()


@commands.command()
@with_options_of(training_options, QuantizeOptions)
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
        int | None,
        Option(metavar="N", help=f"Route at most N designs.  [default: {DEFAULT_ROUTES}]"),
    ] = None,
    method: Annotated[
        str | None, Option(metavar="A,B", help="Methods to try.  [default: all that have hardware]")
    ] = None,
    rules: Annotated[
        str | None,
        Option(metavar="1,2,4", help="Rule counts to try.  [default: set by the method]"),
    ] = None,
    max_loss: Annotated[
        str | None,
        Option(
            metavar="A,B", help=f"Losses to try.  [default: {','.join(map(str, EXPLORED_LOSSES))}]"
        ),
    ] = None,
    tolerance: Annotated[
        str | None, Option(metavar="A,B", help="Tolerances to try, beside or in place of losses.")
    ] = None,
    max_rmse: Annotated[
        float | None,
        Option(metavar="RMSE", help="Recommend the smallest design with at most this error."),
    ] = None,
    validation: Annotated[
        float,
        Option(metavar="FRACTION_OR_ROWS", help="Compare designs on the end of the training part."),
    ] = DEFAULT_VALIDATION,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Trade forecast error against area, and recommend a design.

    The last 20% of the data is held back, unless --holdout or --test is given. Only the recommended
    design is scored on it.
    """
    # The parameters are those of `fis_hw.explore`.
    given = {name: value for name, value in locals().items() if name not in ("as_json", "options")}
    found = fis_hw.explore(**given, **options)
    show(found, as_json=as_json)
    if found.problem:
        print(f"error: {found.problem}", file=sys.stderr)
        raise typer.Exit(1)

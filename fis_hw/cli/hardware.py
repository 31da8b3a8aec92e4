"""The commands that turn a model into a core, reload it and route it."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import fis_hw
from fis_hw.cli.borrowing import with_options_of
from fis_hw.cli.options import ModelFile, reading_options
from fis_hw.cli.printing import Json, show
from fis_hw.fixedpoint.options import QuantizeOptions
from fis_hw.rtl.options import CoreOptions, FolderOptions
from fis_hw.support.options import HDL

commands = typer.Typer()

Folder = Annotated[Path, Option("--output", "-o", metavar="DIR", help="The core's folder.")]


@commands.command()
@with_options_of(QuantizeOptions, reading_options)
def quantize(
    model: ModelFile,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FIXED.json", help="Where to save the result.")
    ],
    data: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The training rows, for --max-loss.  [default: the model's own]"
        ),
    ] = None,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Choose fixed-point formats and tables."""
    from fis_hw.api.quantize import Quantized

    fixed = fis_hw.quantize(model, output, data=data, **options)
    show(Quantized(fixed), as_json=as_json)


@commands.command()
@with_options_of(FolderOptions, CoreOptions)
def generate(
    fixed: Annotated[Path, Argument(metavar="FIXED.json", help="A file from quantize.")],
    output: Folder,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Write the core's folder: Verilog, VHDL, manifest and test bench."""
    show(fis_hw.generate(fixed, output, **options), as_json=as_json)


@commands.command()
def reload(
    folder: Annotated[Path, Argument(metavar="DIR", help="A reloadable core's folder.")],
    model: ModelFile,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the CSV here.")
    ] = None,
    fixed: Annotated[
        Path | None,
        Option(metavar="FIXED.json", help="Save the model as the core will compute it."),
    ] = None,
    tolerance: Annotated[
        float | None, Option(metavar="FRACTION", help="The error to allow.  [default: the core's]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the writes that load a new model into a running core."""
    writes = fis_hw.reload(folder, model, output, fixed=fixed, tolerance=tolerance)
    if as_json or output is None:
        show(writes, as_json=as_json)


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
        typer.Option(metavar="NAME", help=f"{HDL}. Default: the Verilog, if there is any."),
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

"""The command `run`. It borrows the options of the commands that it stands for."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli import hardware, modelling, verifying
from fis_hw.cli.printing import Json, show

commands = typer.Typer()

# The source is the data.
_NOT_BORROWED = ("data",)


def _with_options_of(*stages: Callable[..., None]) -> Callable[[Any], Any]:
    """Add the stages' options to a command. One that isn't given arrives as None."""

    def decorate(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = {parameter.name: parameter for parameter in own}
        for stage in stages:
            for option in inspect.signature(stage).parameters.values():
                if option.default is not option.empty and option.name not in _NOT_BORROWED:
                    parameters.setdefault(option.name, option.replace(default=None))
        parameters["as_json"] = parameters.pop("as_json")
        command.__signature__ = inspect.Signature(list(parameters.values()))
        command.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return command

    return decorate


@commands.command()
@_with_options_of(modelling.train, hardware.quantize, hardware.generate, verifying.verify)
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
    given = {name: value for name, value in options.items() if value is not None}
    outcome = fis_hw.run(source, output, **given)
    show(outcome, as_json=as_json)
    if not outcome.passed:
        raise typer.Exit(1)

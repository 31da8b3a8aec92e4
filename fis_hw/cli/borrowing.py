"""Lets commands share options, so that each is declared once."""

import inspect
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Annotated, Any, get_args

import typer

from fis_hw.support.records import Options, flag_of

Command = Callable[..., None]


def _parameters(lender: Command | type[Options]) -> Iterator[inspect.Parameter]:
    if not (isinstance(lender, type) and issubclass(lender, Options)):
        yield from inspect.signature(lender).parameters.values()
        return
    for name, own in lender.declared().items():
        # Whatever may be a list in Python is text with commas here.
        kinds = get_args(own.given) or [own.given]
        kind = next(each for each in (str, float, int, bool) if each in kinds)
        flag = typer.Option(flag_of(name), metavar=own.metavar or None, help=own.help)
        hint = Annotated[kind | None, flag]  # type: ignore[valid-type]
        yield inspect.Parameter(
            name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=hint
        )


def with_options_of(*lenders: Command | type[Options]) -> Callable[[Command], Command]:
    """Add the options of records or of other commands. Its `**options` gets those given."""

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = {parameter.name: parameter for parameter in own}
        borrowed = {
            option.name: option.replace(default=None)
            for lender in lenders
            for option in _parameters(lender)
            if option.default is not option.empty and option.name not in parameters
        }
        last = {"as_json": parameters.pop("as_json")}
        parameters |= borrowed | last

        @wraps(command)
        def borrower(**given: Any) -> None:
            command(**{n: v for n, v in given.items() if v is not None or n not in borrowed})

        borrower.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        borrower.__annotations__ = {name: each.annotation for name, each in parameters.items()}
        return borrower

    return decorate

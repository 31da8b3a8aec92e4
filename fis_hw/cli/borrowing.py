"""Lets commands share options, so that each is declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

Command = Callable[..., None]


def with_options_of(*lenders: Command) -> Callable[[Command], Command]:
    """Add the lenders' optional parameters to a command, whose `**options` gets those given."""

    def decorate(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = {parameter.name: parameter for parameter in own}
        borrowed = {
            option.name: option.replace(default=None)
            for lender in lenders
            for option in inspect.signature(lender).parameters.values()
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

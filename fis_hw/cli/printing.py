"""What all commands share: results go to standard output, and errors to standard error."""

import json
import os
import sys
from typing import Annotated, Any, NoReturn, Protocol

import typer

from fis_hw.errors import CheckError, InputError

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


class Printable(Protocol):
    """What an API function returns. Its `str` is the text for a person."""

    def to_dict(self) -> dict[str, Any]: ...


def show(result: Printable, *, as_json: bool) -> None:
    try:
        print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)
    except OSError as error:
        # Keep Python from flushing again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # A reader that closes the pipe, such as `head`, has what it wants.
        if not isinstance(error, BrokenPipeError):
            raise InputError(
                f"cannot write standard output: {str(error.strerror).lower()}."
            ) from error


def fail(error: InputError | CheckError, *, as_json: bool) -> NoReturn:
    print(f"error: {error}", file=sys.stderr)
    if as_json:
        print(json.dumps({"error": str(error)}))
    sys.exit(1 if isinstance(error, CheckError) else 2)

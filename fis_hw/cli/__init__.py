"""The fis-hw command: it parses options and prints. Heavy modules load inside the commands."""

import atexit
import gc
import io
import json
import logging
import sys
from typing import Annotated, Any

import typer

import fis_hw
from fis_hw.cli import exploring, hardware, modelling, running, verifying
from fis_hw.cli.printing import fail
from fis_hw.cli.repeats import warn_of_repeats
from fis_hw.cli.signals import unwinding_on_signals
from fis_hw.errors import CheckError, InputError
from fis_hw.support.progress import log

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(
    help="From a time series to a verified FPGA forecaster. Start with: fis-hw run DATA -o DIR",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _group in (running, modelling, hardware, verifying, exploring):
    app.add_typer(_group.commands)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fis-hw {fis_hw.__version__}")
        raise typer.Exit


@app.callback()
def _own_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 when done, 1 when a check failed, 2 on bad input."""
    if arguments is None:
        # Graphs and netlists are many objects that all stay, so collecting often finds nothing.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        arguments = sys.argv[1:]
    as_json, notices = "--json" in arguments, _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A column's name may be beyond the code page of a redirected output on Windows.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with unwinding_on_signals():
            command: Any = typer.main.get_command(app)
            warn_of_repeats(command.commands, arguments)
            command(args=arguments, prog_name="fis-hw")
    except (InputError, CheckError) as error:
        fail(error, as_json=as_json)
    except SystemExit as stop:
        # The parser has already explained a usage error on standard error.
        if stop.code == 2 and as_json:
            print(json.dumps({"error": "bad usage; standard error has the details."}))
        raise
    except MemoryError:
        fail(InputError("out of memory.\nGive less data, or a smaller model."), as_json=as_json)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        fail(InputError(f"{place}{(error.strerror or str(error)).lower()}."), as_json=as_json)
    finally:
        log.removeHandler(notices)
        log.setLevel(logging.NOTSET)

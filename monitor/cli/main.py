"""Entry point: finds the command, and turns bad input into one message and exit status 2."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.output import say

# Each command and its module in this package. The function has the command's name, unless one follows a colon.
_COMMANDS = {
    "init": "init",
    "devices": "devices",
    "doctor": "doctor",
    "run": "run",
    "demo": "demo",
    "status": "status",
    "assess": "assess",
    "measure": "measure",
    "predict": "predict",
    "equipment": "equipment",
    "rail": "rail",
    "compare": "compare",
    "import": "import_logs:import_logs",
    "baseline": "baseline",
    "report": "report",
    "export": "export",
    "windows": "windows",
    "events": "events",
    "waveform": "events",
    "exceedances": "exceedances",
    "acknowledge": "exceedances",
    "complaints": "complaints",
    "exclusions": "exclusions",
    "calibrate": "calibrate",
    "calibrations": "calibrate",
    "alerts": "alerts",
    "rejudge": "rejudge",
    "verify": "verify",
    "backup": "backup",
    "resend": "resend",
    "simulate": "simulate",
}
# As a shell gives for a program that SIGPIPE ended.
_CLOSED_PIPE_STATUS = 141


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"leqd {version('leqd')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Construction noise and vibration monitoring."""


def build_app(wanted: str = "") -> typer.Typer:
    """With only the command that is wanted, since start-up is half the cost of assessing a month's log."""
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        module, _, function = _COMMANDS[name].partition(":")
        command = getattr(import_module(f"monitor.cli.{module}"), function or name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def dispatch(arguments: list[str]) -> None:
    """Runs one command, and always ends by raising SystemExit."""
    try:
        build_app(*arguments[:1])(arguments, prog_name="leqd")
    except InputError as error:
        say(f"leqd: {error}")
        sys.exit(2)


def _flushed() -> bool:
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return False
    return True


def main() -> None:
    arguments = sys.argv[1:]
    # Nothing here gains from BLAS threads, and they spin as numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments[:1] not in (["run"], ["demo"]):
        # Imports make many objects and little garbage.
        gc.set_threshold(100_000)
    # A name that the terminal's encoding lacks is no reason to lose the results.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        dispatch(arguments)
    except SystemExit as end:
        # Typer gives status 1 for a closed pipe, which here means an exceedance.
        if isinstance(end.__context__, BrokenPipeError) or not _flushed():
            sys.exit(_CLOSED_PIPE_STATUS)
        raise
    finally:
        # Spares the interpreter a search of every object on its way out.
        gc.freeze()

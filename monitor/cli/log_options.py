"""The options that say how to read a log, shared by every command that takes one."""

from collections.abc import Callable
from datetime import tzinfo
from functools import wraps
from inspect import signature
from typing import Annotated, Any, get_args

import typer

from drivers.errors import InputError
from drivers.files.options import (
    LONGEST_INTERVAL_S,
    SHORTEST_INTERVAL_S,
    DateOrder,
    LogOptions,
    Stamp,
    TimeWeighting,
)
from drivers.units import duration_s
from monitor.cli.arguments import choice, parsed

Command = Callable[..., None]
Typed = str | None


def _log_options(
    timezone: Annotated[
        Typed, typer.Option(metavar="ZONE", help="Zone of a log's clock, like America/New_York or UTC-05:00.")
    ] = None,
    column: Annotated[
        Typed, typer.Option(metavar="TITLE", help="A log's LAeq column, by its title or its number from 1.")
    ] = None,
    stamp: Annotated[
        Typed, typer.Option(metavar="start|middle|end", help="Which part of a row its time marks.")
    ] = None,
    date_order: Annotated[Typed, typer.Option(metavar="dmy|mdy", help="Day first or month first.")] = None,
    interval: Annotated[
        Typed, typer.Option(metavar="SECONDS", help="How long each row lasts, like 60 or 15min.")
    ] = None,
    encoding: Annotated[Typed, typer.Option(metavar="NAME", help="A log's encoding, like cp1251.")] = None,
    sheet: Annotated[
        Typed, typer.Option(metavar="NAME", help="A workbook's sheet, or the name in its first cell.")
    ] = None,
    lmax: Annotated[
        Typed, typer.Option(metavar="fast|slow", help="The time weighting of a column titled only Lmax.")
    ] = None,
) -> LogOptions:
    return LogOptions(
        timezone=None if timezone is None else _zone(timezone),
        column=column,
        stamp=None if stamp is None else choice("--stamp", stamp, get_args(Stamp)),
        date_order=None if date_order is None else choice("--date-order", date_order, get_args(DateOrder)),
        interval_s=None if interval is None else _interval_s(interval),
        encoding=encoding,
        sheet=sheet,
        lmax=None if lmax is None else choice("--lmax", lmax, get_args(TimeWeighting)),
    )


def _zone(name: str) -> tzinfo:
    from monitor.compliance.periods import zone_named
    from monitor.settings.words import parse_timezone

    return zone_named(parsed("--timezone", parse_timezone, name))


def _interval_s(typed: str) -> float:
    try:
        seconds = float(typed)
    except ValueError:
        seconds = parsed("--interval", duration_s, typed)
    if not SHORTEST_INTERVAL_S <= seconds <= LONGEST_INTERVAL_S:
        raise InputError(
            f"--interval {typed}: a row must last from {SHORTEST_INTERVAL_S} to {LONGEST_INTERVAL_S} seconds"
        )
    return seconds


def with_log_options(*only: str) -> Callable[[Command], Command]:
    """Offers the options above, or `only` some, in place of a command's parameter `options`, which gets them."""
    offered = [each for each in signature(_log_options).parameters.values() if not only or each.name in only]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathering(**given: Any) -> None:
            options = _log_options(**{each.name: given.pop(each.name) for each in offered})
            command(options=options, **given)

        parameters = [
            each.replace(kind=each.KEYWORD_ONLY)
            for own in signature(command).parameters.values()
            for each in (offered if own.name == "options" else [own])
        ]
        # Typer finds a command's options in these two.
        gathering.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
        gathering.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathering

    return decorate

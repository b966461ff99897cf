"""Arguments that several commands share, and what they stand for."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from drivers.errors import InputError
from monitor.cli.output import say

if TYPE_CHECKING:
    from monitor.compliance.periods import Calendar, Span
    from monitor.settings.site import Site
    from monitor.settings.stations import Station
    from monitor.store.store import Store

T = TypeVar("T")
Word = TypeVar("Word", bound=str)

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Noise logs or seismograph files.")
]
StationOption = Annotated[
    str | None, typer.Option("--station", metavar="ID", help="A station in the site file.")
]
FromOption = Annotated[
    str | None, typer.Option("--from", metavar="DATE", help="The first day, like 2026-03-02.")
]
ToOption = Annotated[
    str | None, typer.Option("--to", metavar="DATE", help="The last day, which is included.")
]
ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who is doing this. The default is your login.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
ExclusionsOption = Annotated[bool, typer.Option(help="With --no-exclusions, as if none had been made.")]
CheckOption = Annotated[bool, typer.Option("--check", help="Exit with status 1 if a limit is exceeded.")]


def id_argument(listed_by: str) -> Any:
    return typer.Argument(metavar="ID", min=1, max=2**62, help=f"As `leqd {listed_by}` gives it.")


def parsed(option: str, parse: Callable[[str], T], text: str) -> T:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def choice(option: str, typed: str, choices: Iterable[Word]) -> Word:
    from monitor.settings.words import choose

    by_name = {str(each): each for each in choices}
    return by_name[parsed(option, lambda word: choose(word, by_name), typed)]


def open_site(path: Path) -> "Site":
    from monitor.settings.load import load_site

    site = load_site(path)
    for caution in site.cautions:
        say(f"{path}: {caution}")
    return site


def open_site_in_force(path: Path) -> "Site":
    """For what must still work while the daemon runs on its last good settings."""
    from monitor.settings import last_good

    try:
        return open_site(path)
    except InputError as mistake:
        if (site := last_good.recall(path)) is None:
            raise
        say(f"Using the last settings that ran, since the site file does not load: {mistake}")
        return site


def open_store(site: "Site") -> "Store":
    from monitor.store.store import Store

    return Store(site.site.data_dir)


@contextmanager
def open_record(path: Path) -> Iterator[tuple["Site", "Store"]]:
    site = open_site(path)
    with open_store(site) as store:
        yield site, store


def chosen_stations(site: "Site", station: str | None) -> list[str]:
    return [each.id for each in site.stations] if station is None else [site.station(station).id]


def recorded_stations(site: "Site", store: "Store", station: str | None, span: "Span") -> list["Station"]:
    """With those that have left the site file, since renaming a station must not hide its record."""
    from monitor.reports.findings import stations_on_record

    known = stations_on_record(site, store, span)
    if station is None:
        return known
    return [each for each in known if each.id == station] or [site.station(station)]


@contextmanager
def open_listing(
    path: Path, station: str | None, first: str | None, last: str | None
) -> Iterator[tuple["Site", "Store", list[str], "Span"]]:
    """The record, with the stations' ids and the time that --station, --from and --to ask for."""
    with open_record(path) as (site, store):
        span = span_option(site.calendar, first, last)
        yield site, store, [each.id for each in recorded_stations(site, store, station, span)], span


def group(help_text: str) -> typer.Typer:
    return typer.Typer(help=help_text, no_args_is_help=True, rich_markup_mode=None)


def text(typed: str) -> str:
    """A terminal in another encoding can hand over bytes that are no text."""
    return typed.encode(errors="replace").decode().strip()


def author(by: str | None) -> str:
    import getpass

    try:
        return text(by or "") or os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("say who you are with --by") from None


def span_option(calendar: "Calendar", first: str | None, last: str | None) -> "Span":
    """Without a date, that end is open."""
    from monitor.compliance.periods import ALL_TIME, Span

    start = ALL_TIME.start if first is None else parsed("--from", calendar.parse, first).start
    end = ALL_TIME.end if last is None else parsed("--to", calendar.parse, last).end
    if end <= start:
        raise InputError(f"--to {last} is not after --from {first}")
    return Span(start, end)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yields a path to write, which takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.stem}.part{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()

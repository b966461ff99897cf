"""`leqd verify`: is the record as leqd wrote it?"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_json, print_rows, progress_bar, say

if TYPE_CHECKING:
    from monitor.compliance.periods import Calendar
    from monitor.evidence.verification import Alteration
    from monitor.settings.site import Site
    from monitor.store.store import Store

_MOST_LISTED = 20


def verify(
    site_file: args.SiteArgument,
    head: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="A hash from a report, which the chain must still hold."),
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Check the record against its hash chain. Exits with status 1, naming the first altered span, if it differs."""
    from monitor.store.database import CorruptStoreError

    site = args.open_site(site_file)
    try:
        with args.open_store(site) as store:
            result, finding = _verified(site, store, head)
    except CorruptStoreError as error:
        say(str(error))
        unknown = dict.fromkeys(("entries", "head", "unsealed_minutes"))
        result = {"intact": False, **unknown, "alterations": [_of_no_span(str(error))]}
        finding = "FAILED. The store cannot be read."
    _print(result, finding, output_format)
    if not result["intact"]:
        raise typer.Exit(1)


def _verified(site: "Site", store: "Store", head: str | None) -> tuple[dict[str, Any], str]:
    """The result, and its finding in words."""
    from monitor.evidence.verification import alterations
    from monitor.wording import span_words

    last, calendar = store.ledger.head(), site.calendar
    with progress_bar("Verifying", last.seq if last else 0) as progress:
        found = alterations(store, progress)
    lacks_head = head is not None and not _holds(store, head)
    # One rewrite disowns every head after it.
    disowned = _against_influxdb(site, store)[:1]
    is_consistent, found = not found, found + disowned
    rows = [_row(each, calendar) for each in found]
    if lacks_head:
        rows.append(_of_no_span(f"the chain: it does not hold {head!r}"))
    result = {
        "intact": not rows,
        "entries": last.seq if last else 0,
        "head": last.link.hex() if last else None,
        "unsealed_minutes": store.ledger.unsealed_minutes(),
        "alterations": rows,
    }
    if disowned and is_consistent:
        return result, (
            f"FAILED. The record agrees with itself, but not with what InfluxDB was sent at"
            f" {span_words(calendar, disowned[0].span)}. It was rewritten, or an older backup was restored."
        )
    if found:
        where = f" at {found[0].station}" if found[0].station else ""
        return result, f"FAILED. The first altered span is {span_words(calendar, found[0].span)}{where}."
    if lacks_head:
        return result, "FAILED. The chain does not hold that hash. Check that it is whole, and of this site."
    if last is None:
        return result, "The record is empty."
    return result, f"The record is intact: {last.seq:,} entries, ending in {last.link.hex()}."


def _row(alteration: "Alteration", calendar: "Calendar") -> dict[str, Any]:
    start, end = (calendar.moment(minute).isoformat() for minute in alteration.span)
    return {"station": alteration.station or None, "start": start, "end": end, "what": alteration.what}


def _of_no_span(what: str) -> dict[str, Any]:
    return {"station": None, "start": None, "end": None, "what": what}


def _print(result: dict[str, Any], finding: str, output_format: Format) -> None:
    rows = result["alterations"]
    if output_format is Format.JSON:
        print_json(result)
    elif output_format is Format.CSV:
        print_rows("alterations", rows, output_format)
    else:
        print(finding)
        if rows:
            print_rows("alterations", rows[:_MOST_LISTED], output_format)
            print(f"{len(rows):,} in all.")
        elif result["unsealed_minutes"]:
            print(f"{result['unsealed_minutes']} minutes are still being written, and are not sealed yet.")


def _holds(store: "Store", head: str) -> bool:
    wanted = head.strip().lower()
    for link in store.ledger.links():
        if link.link.hex() == wanted:
            amended = store.ledger.amended_since(link.seq)
            say(f"The chain holds that hash. Later entries amend {amended:,} of the rows it covers.")
            return True
    return False


def _against_influxdb(site: "Site", store: "Store") -> list["Alteration"]:
    if site.influxdb is None:
        return []
    from monitor.evidence.verification import disowned_heads
    from monitor.influx.heads import published_heads
    from monitor.influx.writer import RefusedError, UnavailableError, Writer

    # Heads from before this record began are those of an earlier one.
    since_ns = first.at_ns if (first := store.ledger.at(1)) else 0
    # "none" is the tag of what belongs to the whole site.
    stations = [*store.readings.stations(), "none"]
    try:
        heads = list(published_heads(Writer(site.influxdb), site.name, stations, since_ns))
    except (UnavailableError, RefusedError) as error:
        say(f"The chain was not checked against InfluxDB: {error}")
        return []
    say(f"InfluxDB holds {len(heads):,} of the chain's earlier heads.")
    return sorted(disowned_heads(store, heads))

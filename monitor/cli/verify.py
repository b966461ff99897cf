"""`leqd verify`: is the record as leqd wrote it?"""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_json, print_rows, progress_bar, say

if TYPE_CHECKING:
    from monitor.compliance.periods import Calendar
    from monitor.evidence.verification import Alteration
    from monitor.settings.site import Site
    from monitor.store.ledger import PublishedHead
    from monitor.store.store import Store

_MOST_LISTED = 20


class _Acceptance(NamedTuple):
    author: str
    reason: str


def verify(
    site_file: args.SiteArgument,
    head: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="A hash from a report, which the chain must still hold."),
    ] = None,
    accept_restore: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Put on record that a backup was restored, and what was lost."),
    ] = None,
    by: args.ByOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Check the record against its hash chain. Exits with status 1, naming the first altered span, if it differs."""
    from monitor.store.database import CorruptStoreError

    acceptance = None
    if accept_restore is not None:
        if not (reason := args.text(accept_restore).strip()):
            raise InputError("--accept-restore: give the reason, for the record")
        acceptance = _Acceptance(args.author(by), reason)
    site = args.open_site(site_file)
    try:
        with args.open_store(site) as store:
            result, finding = _verified(site, store, head, acceptance)
    except CorruptStoreError as error:
        say(str(error))
        unknown = dict.fromkeys(("entries", "head", "unsealed_minutes"))
        result = {"intact": False, **unknown, "restores": [], "alterations": [_of_no_span(str(error))]}
        finding = "FAILED. The store cannot be read."
    _print(result, finding, output_format)
    if not result["intact"]:
        raise typer.Exit(1)


def _verified(
    site: "Site", store: "Store", head: str | None, acceptance: _Acceptance | None
) -> tuple[dict[str, Any], str]:
    """The result, and its finding in words."""
    from monitor.evidence.verification import alterations, disowning
    from monitor.wording import span_words

    last, calendar = store.ledger.head(), site.calendar
    with progress_bar("Verifying", last.seq if last else 0) as progress:
        found = alterations(store, progress)
    lacks_head = head is not None and not _holds(store, head)
    heads = _disowned_heads(site, store, is_needed=acceptance is not None)
    if acceptance and _accept(store, heads, acceptance, is_sound=not found and not lacks_head):
        heads, last = [], store.ledger.head()
    # One rewrite disowns every head after it.
    disowned = [disowning(store, each) for each in heads[:1]]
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
        "restores": _restores(store, calendar),
    }
    if disowned and is_consistent:
        return result, (
            f"FAILED. The record agrees with itself, but not with what InfluxDB was sent at"
            f" {span_words(calendar, disowned[0].span)}. It was rewritten, or an older backup was restored."
            " After a restore, put that on record with --accept-restore REASON."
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
        for each in result["restores"]:
            print(
                f"A restore lost the record from {each['start']} to at least {each['end']}."
                f" {each['by']} accepted that at {each['accepted']}: {each['reason']}"
            )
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


def _disowned_heads(site: "Site", store: "Store", is_needed: bool) -> list["PublishedHead"]:
    """Earliest first. Unless the answer `is_needed`, an InfluxDB that is out of reach is only mentioned."""
    if site.influxdb is None:
        return []
    from monitor.evidence.restores import compare
    from monitor.influx.heads import published_heads
    from monitor.influx.writer import UnavailableError, Writer

    try:
        heads = published_heads(Writer(site.influxdb), site, store)
    except UnavailableError as error:
        if is_needed:
            raise InputError(f"--accept-restore: only InfluxDB can tell what was lost, and {error}") from None
        say(f"The chain was not checked against InfluxDB: {error}")
        return []
    comparison = compare(store, heads)
    say(f"InfluxDB holds {len(comparison.own):,} of the chain's earlier heads.")
    if comparison.others:
        say(f"It also holds {len(comparison.others):,} that another computer sent under the same station id.")
    return comparison.disowned


def _accept(store: "Store", disowned: list["PublishedHead"], acceptance: _Acceptance, is_sound: bool) -> bool:
    from monitor.evidence.restores import accept_restore

    if not is_sound:
        say("No restore was accepted, since a restore does not explain what is wrong.")
    elif not disowned:
        say("There is no restore to accept: nothing that is known to have been sent is missing.")
    else:
        accept_restore(store, disowned, acceptance.author, acceptance.reason)
        return True
    return False


def _restores(store: "Store", calendar: "Calendar") -> list[dict[str, Any]]:
    from monitor.evidence.restores import accepted_restores
    from monitor.results import iso_time

    return [
        {
            "start": iso_time(calendar, each.start_ns),
            "end": iso_time(calendar, each.end_ns),
            "accepted": iso_time(calendar, each.at_ns),
            "by": each.author,
            "reason": each.body.reason,
        }
        for each in accepted_restores(store)
    ]

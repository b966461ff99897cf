"""`leqd rejudge`: the past judged again, by today's rules or by a corrected site file."""

from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli import arguments as args
from monitor.cli.output import Format, FormatOption, print_rows, say

_BRIEF = (
    *("station", "metric", "criterion", "period_start", "event"),
    *("old_figure", "old_limit", "old_verdict", "figure", "limit", "verdict"),
)


def rejudge(
    site_file: args.SiteArgument,
    reason: args.ReasonOption,
    first: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="DATE",
            help="From when the site file's settings should have applied. Without it, each time keeps its own.",
        ),
    ] = None,
    moved: Annotated[
        bool,
        typer.Option("--moved", help="The station has been at the site file's receptor ever since --from."),
    ] = False,
    station: args.StationOption = None,
    by: args.ByOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Judge the past again, after an upgrade or a mistake in the site file. This goes on record."""
    from drivers.readings import SECOND_NS
    from monitor.daemon.adopting import carry_record_on
    from monitor.daemon.pipeline import judge_backlog
    from monitor.daemon.sharing import Turns
    from monitor.evidence import rejudging
    from monitor.store.lock import daemon_is_running
    from monitor.store.recounting import update_some_totals

    if moved and first is None:
        raise InputError("--moved needs --from, the time at which the station came to its receptor")
    changes = []
    with args.open_record(site_file) as (site, store):
        since, second = None, 0
        if first is not None:
            since, second = divmod(args.parsed("--from", site.calendar.parse_ns, first)[0] // SECOND_NS, 60)
        for chosen in site.stations if station is None and not moved else [site.station(station)]:
            if not daemon_is_running(site.site.data_dir):
                carry_record_on(site, store, chosen)
            rulebook, before = site.rulebook(chosen), rejudging.verdicts_on_record(store, chosen.id)
            if since is None and not store.readings.extent(chosen.id):
                continue
            turns = Turns(store)
            while update_some_totals(store, chosen.id):
                turns.give_way()
            correction = (
                None if since is None else rejudging.Correction.of(site, chosen, since, moved, second)
            )
            rejudging.rejudge(store, chosen.id, correction, args.author(by), args.text(reason))
            judge_backlog(site, store, chosen.id)
            after = rejudging.verdicts_on_record(store, chosen.id)
            found = list(rejudging.change_documents(chosen.id, before, after, site.calendar))
            changes += found
            verdicts = sum(each["old_verdict"] != each["verdict"] for each in found)
            say(
                f"Station {chosen.id!r} is judged again{f' from {first}' if first else ''}."
                f" Verdicts changed: {verdicts:,}. Only the figure or limit changed: {len(found) - verdicts:,}."
            )
            stay = store.rulebooks.stay(chosen.id)
            if since is not None and (stay.is_left_for(rulebook.stay.receptor) or since < stay.span.start):
                say(
                    "  Time at another receptor was judged for that receptor. If the station was at"
                    f" {chosen.receptor!r} all that time, add --moved."
                )
            if since is None and any(each != rulebook for _, each in store.rulebooks.history(chosen.id)):
                say(
                    "  Each time kept the settings in force then. Give --from to apply the site file's instead."
                )
    if changes or output_format is not Format.TABLE:
        print_rows("changes", changes, output_format, brief=_BRIEF)

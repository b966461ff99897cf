"""`leqd status`: how the site stands now."""

import time
from typing import Any

from monitor.cli.arguments import CheckOption, SiteArgument, open_site_in_force, open_store
from monitor.cli.output import Format, FormatOption, print_csv, print_json
from monitor.cli.window_output import exit_if_exceeded, flattened, print_windows

_MOST_DEPLOYMENTS = 3


def status(
    site_file: SiteArgument, check: CheckOption = False, output_format: FormatOption = Format.TABLE
) -> None:
    """Show each station's health, level and open windows."""
    from monitor.status import site_status
    from monitor.store.lock import daemon_is_running

    site = open_site_in_force(site_file)
    with open_store(site) as store:
        result = site_status(site, store, daemon_is_running(site.site.data_dir), time.time_ns())
    if output_format is Format.JSON:
        print_json(result)
    elif output_format is Format.CSV:
        _print_csv(result["stations"])
    else:
        _print_status(result)
    if check:
        exit_if_exceeded(window for station in result["stations"] for window in station["windows"])


def _print_csv(stations: list[dict[str, Any]]) -> None:
    """A row for each window, or one for a station that has none."""
    rows = [
        {"station": station["id"], "state": station["state"], **window}
        for station in stations
        for window in list(map(flattened, station["windows"])) or [{}]
    ]
    print_csv(list(max(rows, key=len, default={"station": ""})), rows)


def _print_status(result: dict[str, Any]) -> None:
    print(f"{result['site']}: the daemon is {'running' if result['running'] else 'NOT RUNNING'}.")
    for station in result["stations"]:
        print(f"\n{_station_lines(station)}")
        if station["windows"]:
            print_windows(station["windows"])
    print()
    for condition in result["conditions"]:
        kind = condition["kind"].replace("_", " ")
        print(f"{condition['station'] or 'Site'}, {kind}: {condition['detail']}")
    for mute in result["mutes"]:
        place = mute["station"] or "the whole site"
        print(f"Alerts for {place} are MUTED until {mute['until']}, by {mute['by']}.")
    if influx := result["influxdb"]:
        waiting = f"{influx['waiting']} entries waiting, the oldest from {influx['oldest']}"
        print(f"InfluxDB: {waiting if influx['waiting'] else 'up to date'}. {influx['error'] or ''}".rstrip())
        if influx["beyond_retention"]:
            print(
                f"  {influx['beyond_retention']:,} points were beyond its retention, and are only kept here."
            )
        if influx["set_aside"]:
            print(
                f"  {influx['set_aside']} set aside, which `leqd resend` tries again. {influx['last_refusal']}"
            )
    for route in result["routes"]:
        print(f"Alerts to {route['name']}: {route['waiting']} waiting. {route['error'] or ''}".rstrip())
    if not result["routes"]:
        print("Alerts go nowhere: the site file has no [[notify]].")


def _deployment_line(deployment: dict[str, Any]) -> str:
    unit = (
        " ".join(filter(None, (deployment["model"], deployment["serial_number"]))) or "an unnamed instrument"
    )
    phrases = {
        "instead_of": "NOT the stated {}",
        "receptor": "for {}",
        "from": "from {}",
        "until": "until {}",
        "class": "class {}",
        "certificate_due": "certificate due {}",
    }
    known = (words.format(deployment[key]) for key, words in phrases.items() if deployment[key])
    return f"Deployed: {', '.join([unit, *known])}."


def _station_lines(station: dict[str, Any]) -> str:
    from drivers.instrument import Instrument
    from monitor.wording import duration_words, reading_words

    lines = [f"{station['name']}: {station['state'].replace('_', ' ')}"]
    if station["instrument"]:
        lines[0] += f", {Instrument(**station['instrument'])}"
    if left_out := len(station["deployments"][:-_MOST_DEPLOYMENTS]):
        lines.append(f"Earlier deployments not shown: {left_out}. `--format json` lists them all.")
    lines += map(_deployment_line, station["deployments"][-_MOST_DEPLOYMENTS:])
    if reading := station["last_reading"]:
        flags = "".join(f", {flag.replace('_', ' ')}" for flag in reading["flags"])
        lines.append(f"Last reading {reading_words(reading)}, {duration_words(reading['age_s'])} ago{flags}.")
    if station["budget"]:
        lines.append(station["budget"]["sentence"])
    if station["screening_only"]:
        lines.append(f"Screening only: {'; '.join(station['screening_only'])}.")
    counts = [
        f"{station[name]} {name.replace('_', ' ')}"
        for name in ("faults", "overflows", "reconnects", "lost_readings")
        if station[name]
    ]
    if counts:
        lines.append(f"Since the daemon started: {', '.join(counts)}.")
    if station["last_fault"]:
        lines.append(f"Last fault: {station['last_fault']}")
    return "\n  ".join(lines)

"""Every site: which stations are heard, how fully, and what needs a visit."""

from typing import Any

from grafana_foundation_sdk.builders import dashboard, table, timeseries

from deploy.grafana import parts
from deploy.grafana.influxql import NOW_S, SILENT_AFTER_S, SITE, TRUSTED, Query, within
from deploy.grafana.parts import chart, panel, properties, steps, when_missing

_EACH = '"site", "station"'
_NAME = "$tag_site: $tag_station"
_READINGS = f'FROM "noise", "vibration" WHERE {SITE} AND $timeFilter AND {TRUSTED}'
_DAY_S = 86400


def fleet() -> dashboard.Dashboard:
    return (
        parts.board("fleet", "Fleet and health", "7d")
        .with_variable(parts.all_at_first(parts.tag_variable("site", "site")))
        .with_panel(_stations())
        .with_panel(_coverage())
        .with_panel(_health("Backlog", 'max("backlog")', "short", "Entries that were waiting for InfluxDB."))
        .with_panel(_health("Free disk", 'min("disk_free_mb")', "mbytes", "Where the store is kept."))
        .with_panel(_health("Faults", 'max("faults")', "short", "Counted since the daemon started."))
    )


def _stations() -> table.Panel:
    """Ages run on from the last report, and no reported "ok" is shown, so a dead computer cannot look well."""
    health = (
        f'SELECT {NOW_S} - last("last_reading_s") AS "Last seen", last("backlog") AS "Backlog",'
        ' last("backlog_s") AS "Oldest waiting", last("calibration_age_s") AS "Calibration age",'
        ' last("disk_free_mb") AS "Free disk", last("simulated") AS "Simulated"'
        f' FROM "health" WHERE {SITE} AND {within("90d")} GROUP BY {_EACH}'
    )
    coverage = f'SELECT sum("seconds") / ((${{__to}} - ${{__from}}) / 1000) AS "Coverage" {_READINGS} GROUP BY {_EACH}'
    exceedances = (
        f'SELECT count("id") AS "Exceedances" FROM "exceedance" WHERE {SITE} AND $timeFilter'
        f' AND "standing" = true GROUP BY {_EACH}'
    )
    description = (
        "Every station that has reported in 90 days. Last seen is the age of its latest reading. Coverage and "
        "exceedances are over the time range. The rest is as last reported, so it is old if the station is."
    )
    order = {
        name: index for index, name in enumerate(("site", "station", "Last seen", "Coverage", "Exceedances"))
    }
    stations = (
        panel(table.Panel(), "Stations", description, (24, 10), *map(Query, (health, coverage, exceedances)))
        .with_transformation(parts.transformation("filterFieldsByName", exclude={"names": ["Time"]}))
        .with_transformation(parts.transformation("merge"))
        .with_transformation(parts.transformation("organize", indexByName=order))
        .no_value("-")
    )
    columns = {
        "Last seen": _coloured("s", steps("green", (SILENT_AFTER_S, "red")), "Unknown", "red"),
        "Coverage": _coloured("percentunit", steps("red", (0.9, "green")), "No data", "red"),
        "Exceedances": _coloured("none", steps("transparent", (1, "red")), "-", "transparent"),
        "Oldest waiting": _coloured("s", steps("transparent", (3600, "yellow")), "-", "transparent"),
        "Calibration age": _coloured("s", steps("transparent", (30 * _DAY_S, "yellow")), "Never", "yellow"),
        "Free disk": _coloured("mbytes", steps("red", (500, "transparent")), "-", "transparent"),
    }
    for name, values in columns.items():
        stations.override_by_name(name, properties(values))
    return stations


def _coloured(unit: str, thresholds: dashboard.ThresholdsConfig, missing: str, colour: str) -> dict[str, Any]:
    return {
        "unit": unit,
        "decimals": 0,
        "thresholds": thresholds.build(),
        "mappings": [when_missing(missing, colour)],
        "custom.cellOptions": {"type": "color-background", "mode": "basic"},
    }


def _coverage() -> timeseries.Panel:
    query = Query(
        f'SELECT sum("seconds") / ($__interval_ms / 1000) AS "Coverage" {_READINGS}'
        f" GROUP BY time($__interval), {_EACH} fill(0)",
        _NAME,
    )
    description = (
        "The share of time that was measured, and is not excluded or in doubt. The end points are partial."
    )
    return (
        chart("Coverage", description, (24, 8), query)
        .interval("1h")
        .unit("percentunit")
        .min(0)
        .axis_soft_max(1)
    )


def _health(title: str, selector: str, unit: str, description: str) -> timeseries.Panel:
    query = Query(
        f'SELECT {selector} AS "{title}" FROM "health" WHERE {SITE} AND $timeFilter'
        f" GROUP BY time($__interval), {_EACH} fill(null)",
        _NAME,
    )
    return chart(title, description, (8, 8), query).interval("1m").unit(unit).min(0)

"""One site: each station's state, and its noise against limits and predictions."""

from grafana_foundation_sdk.builders import bargauge, dashboard, stat, timeseries
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models.dashboard import VariableHide

from deploy.grafana import parts
from deploy.grafana.influxql import HEARD, LEQ, LIMITED, RECENT, RUNNING, SITE, STATION, Query
from deploy.grafana.parts import DASHED, DBA, chart, fixed, panel, properties

_HOUR_MS = 3_600_000
_WINDOWS = f'FROM "window" WHERE {STATION} AND $timeFilter'
_ENOUGH = """"has_value" = true AND "verdict" != 'insufficient_data'"""
_THIN = """"has_value" = true AND "verdict" = 'insufficient_data'"""


def site() -> dashboard.Dashboard:
    noise_stations = parts.tag_variable(
        "station", "station", f"""{SITE} AND "metric" = 'leq_1h'""", '"window"'
    )
    return (
        parts.board("site", "Site", "3d")
        .with_variable(parts.tag_variable("site", "site"))
        .with_variable(
            parts.all_at_first(parts.tag_variable("every", "station", SITE)).hide(VariableHide.HIDE_VARIABLE)
        )
        .with_variable(parts.all_at_first(noise_stations))
        .annotation(parts.exceedance_marks())
        .with_panel(parts.state_tiles("every"))
        .with_panel(parts.exceedance_table())
        .with_panel(parts.undecided_table())
        .with_row(parts.station_row())
        .with_panel(_level_now())
        .with_panel(_budget())
        .with_panel(_level_to_hold())
        .with_panel(_history())
        .with_panel(_windows("Leq(1h)", "leq_1h", 1))
        .with_panel(_windows("Leq(8h)", "leq_8h", 23))
        .with_panel(_windows("Ldn", "ldn", 25))
        .with_panel(_windows("30-day Ldn", "ldn_30d", 25))
        .with_panel(_other_limits())
    )


def _level_now() -> stat.Panel:
    query = Query(f'SELECT {LEQ} AS "LAeq" FROM "noise" WHERE {STATION} AND {RECENT} AND {HEARD}', "$col")
    return _levels("Level now", "LAeq over the last 5 minutes of the time range.", (5, 7), query).no_value(
        parts.NO_DATA
    )


def _level_to_hold() -> stat.Panel:
    query = Query(
        f'SELECT last("budget_hold") AS "Hold" FROM "window" WHERE {STATION} AND {RUNNING}'
        ' AND "closed" = false AND "budget_hold" > 0 GROUP BY "metric", "criterion"',
        "$tag_metric, $tag_criterion",
    )
    description = "The level that may be held for the rest of each open window, as last reported."
    return (
        _levels("Stay under", description, (8, 7), query)
        .no_value("-")
        .text_mode(style.BigValueTextMode.VALUE_AND_NAME)
    )


def _levels(title: str, description: str, size: tuple[int, int], query: Query) -> stat.Panel:
    return (
        panel(stat.Panel(), title, description, size, query)
        .unit(DBA)
        .decimals(1)
        .reduce_options(parts.reduced("lastNotNull"))
        .color_mode(style.BigValueColorMode.NONE)
        .graph_mode(style.BigValueGraphMode.NONE)
    )


def _budget() -> bargauge.Panel:
    query = Query(
        f'SELECT last("budget_used") AS "Used" FROM "window" WHERE {STATION} AND {RUNNING}'
        ' GROUP BY "metric", "criterion"',
        "$tag_metric, $tag_criterion",
    )
    description = (
        "The share of each running window's allowed energy that is used. Time not measured adds nothing."
    )
    return (
        panel(bargauge.Panel(), "Noise budget used", description, (11, 7), query)
        .unit("percentunit")
        .decimals(0)
        .min(0)
        .max(1)
        .no_value(parts.NO_DATA)
        # Never green: a station that measures nothing uses no budget.
        .thresholds(parts.steps("blue", (0.8, "yellow"), (1, "red")))
        .orientation(style.VizOrientation.HORIZONTAL)
        .display_mode(style.BarGaugeDisplayMode.BASIC)
        .reduce_options(parts.reduced("lastNotNull"))
    )


def _history() -> timeseries.Panel:
    query = Query(
        f'SELECT {LEQ} AS "LAeq", max("lafmax") AS "LAFmax" FROM "noise" WHERE {STATION} AND $timeFilter'
        f" AND {HEARD} GROUP BY time($__interval) fill(null)",
        "$col",
    )
    description = (
        "Each point is the energy mean, and the highest maximum, of its time. Excluded time is a gap."
    )
    return (
        chart("Level", description, (24, 8), query)
        .unit(DBA)
        .decimals(1)
        .override_by_name("LAeq", properties({"color": fixed("blue")}))
        .override_by_name("LAFmax", properties({"color": fixed("orange")}))
    )


def _windows(title: str, metric: str, apart_h: int) -> timeseries.Panel:
    """Every window is drawn at any zoom, since each has its own verdict. Over `apart_h` apart is a gap."""
    source = f"""{_WINDOWS} AND "metric" = '{metric}'"""

    def series(field: str, name: str, condition: str) -> Query:
        return Query(
            f'SELECT "{field}" AS "{name}" {source} AND {condition} GROUP BY "criterion"',
            "$col ($tag_criterion)",
        )

    queries = (
        series("value", "Level", _ENOUGH),
        series("value", "Too little data", _THIN),
        series("measured", "At the station", '"has_value" = true AND "measured" != "value"'),
        series("limit", "Limit", LIMITED),
        series("predicted", "Predicted at the station", '"has_value" = true'),
    )
    description = (
        "One point for each window, at the start of its period; the last may still be open. "
        "A grey point has too little data to prove compliance."
    )
    return (
        _against_limits(chart(title, description, (12, 8), *queries))
        .line_interpolation(style.LineInterpolation.STEP_AFTER)
        .insert_nulls(apart_h * _HOUR_MS)
        .with_transformation(
            parts.transformation("renameByRegex", regex=r"(.*) \(none\)$", renamePattern="$1")
        )
    )


def _other_limits() -> timeseries.Panel:
    source = f"""{_WINDOWS} AND "metric" !~ /^(leq_1h|leq_8h|ldn|ldn_30d|days_over)$/ AND {LIMITED}"""
    queries = (
        Query(
            f'SELECT "{field}" AS "{name}" {source}{condition} GROUP BY "metric", "criterion"',
            "$col ($tag_metric, $tag_criterion)",
        )
        for field, name, condition in (
            ("value", "Level", f" AND {_ENOUGH}"),
            ("value", "Too little data", f" AND {_THIN}"),
            ("limit", "Limit", ""),
        )
    )
    description = "Every other metric that has a limit, such as a project's Leq(15min) or Lmax."
    blank = chart("Other limits", description, (24, 8), *queries)
    return _against_limits(blank).unit("dB").draw_style(style.GraphDrawStyle.POINTS)


def _against_limits(blank: timeseries.Panel) -> timeseries.Panel:
    return (
        blank.unit(DBA)
        .decimals(1)
        .show_points(style.VisibilityMode.ALWAYS)
        .point_size(5)
        .override_by_regexp("/^Level.*/", properties({"color": fixed("blue"), "custom.lineWidth": 2}))
        .override_by_regexp(
            "/^Too little.*/", properties({"color": fixed("gray"), "custom.drawStyle": "points"})
        )
        .override_by_regexp("/^At the station.*/", properties({"color": fixed("light-blue")}))
        .override_by_regexp("/^Limit.*/", properties({"color": fixed("red"), "custom.pointSize": 3}))
        .override_by_regexp(
            "/^Predicted.*/", properties({"color": fixed("purple"), "custom.lineStyle": DASHED})
        )
    )

"""One site's vibration: PPV over time, as a share of the limit, and against frequency."""

from grafana_foundation_sdk.builders import common, dashboard, table, timeseries, xychart
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models.dashboard import VariableOption
from grafana_foundation_sdk.models.xychart import SeriesMapping, XYShowMode

from deploy.grafana import parts
from deploy.grafana.influxql import COUNTED, SITE, STATION, Query
from deploy.grafana.parts import chart, fixed, panel, properties
from drivers.units import MM_PER_INCH
from drivers.vibration import PPV

_READINGS = f'FROM "vibration" WHERE {STATION} AND $timeFilter AND {COUNTED}'
_EVENTS = f'FROM "event" WHERE {STATION} AND $timeFilter AND "excluded" = false'
_IN_UNIT = "/ ${unit:raw}"


def vibration() -> dashboard.Dashboard:
    unit = dashboard.CustomVariable("unit").label("Unit").values(f"mm/s : 1,in/s : {MM_PER_INCH}")
    return (
        parts.board("vibration", "Vibration", "24h")
        .with_variable(parts.tag_variable("site", "site"))
        .with_variable(
            parts.all_at_first(
                parts.tag_variable("station", "station", f"""{SITE} AND "metric" = 'ppv'""", '"window"')
            )
        )
        .with_variable(unit.current(VariableOption(text="mm/s", value="1")).allow_custom_value(False))
        .annotation(parts.exceedance_marks())
        .with_panel(parts.state_tiles("station"))
        .with_panel(parts.exceedance_table())
        .with_panel(parts.undecided_table())
        .with_row(parts.station_row())
        .with_panel(_history())
        .with_panel(_percent())
        .with_panel(_against_frequency())
        .with_panel(_events())
    )


def _history() -> timeseries.Panel:
    fields = {"Highest": "ppv"} | {axis.capitalize(): field for axis, field in PPV.items()}
    peaks = ", ".join(f'max("{field}") {_IN_UNIT} AS "{name}"' for name, field in fields.items())
    query = Query(f"SELECT {peaks} {_READINGS} GROUP BY time($__interval) fill(null)", "$col")
    description = "Each point is the highest peak of its time, at the station. Excluded time is a gap."
    return chart("PPV (${unit:text})", description, (12, 9), query).min(0)


def _percent() -> timeseries.Panel:
    query = Query(
        f'SELECT max("percent") AS "Share of the limit" {_READINGS} GROUP BY time($__interval) fill(null)',
        "$col",
    )
    description = (
        "The highest share of any limit, with each peak held against the limit at its own frequency."
    )
    return (
        chart("Percent of limit", description, (12, 9), query)
        .unit("percent")
        .min(0)
        .axis_soft_max(110)
        .thresholds(parts.steps("transparent", (100, "red")))
        .thresholds_style(common.GraphThresholdsStyleConfig().mode(style.GraphThresholdsStyleMode.LINE))
        .override_by_name("Share of the limit", properties({"color": fixed("blue")}))
    )


def _against_frequency() -> xychart.Panel:
    events = f'SELECT "hz" AS "Hz", "ppv" {_IN_UNIT} AS "Event" {_EVENTS} AND "hz" > 0 AND "ppv" > 0'
    hours = (
        f'SELECT "hz" AS "Hz", "value" {_IN_UNIT} AS "Worst of an hour", "limit" {_IN_UNIT} AS "Limit there"'
        f""" FROM "window" WHERE {STATION} AND $timeFilter AND "metric" = 'ppv' AND "has_value" = true"""
        ' AND "hz" > 0 AND "value" > 0'
    )
    by_hz = xychart.XychartXYSeriesConfigX().matcher(xychart.MatcherConfig().id("byName").options("Hz"))
    description = "Each event's highest peak. Also each hour's worst peak, with the limit at its frequency."
    return (
        panel(
            xychart.Panel(),
            "PPV (${unit:text}) against frequency",
            description,
            (12, 10),
            Query(events),
            Query(hours),
        )
        .mapping(SeriesMapping.AUTO)
        .series([xychart.XYSeriesConfig().x(by_hz)])
        .show(XYShowMode.POINTS)
        .scale_distribution(common.ScaleDistributionConfig().type(style.ScaleDistribution.LOG).log(10))
        .legend(common.VizLegendOptions().show_legend(True).display_mode(style.LegendDisplayMode.LIST))
        .override_by_name("Hz", properties({"unit": "hertz"}))
        .override_by_name("Event", properties({"color": fixed("blue")}))
        .override_by_name("Worst of an hour", properties({"color": fixed("orange")}))
        .override_by_name("Limit there", properties({"color": fixed("red")}))
    )


def _events() -> table.Panel:
    query = (
        f'SELECT "id" AS "Number", "ppv" {_IN_UNIT} AS "PPV", "hz" AS "Hz", "percent" AS "Percent of limit",'
        f' "verdict" AS "Verdict", "flags" AS "Flags" {_EVENTS} ORDER BY time DESC LIMIT 1000'
    )
    description = "The latest 1000. `leqd waveform` gives the waveform of each."
    return panel(table.Panel(), "Events (${unit:text})", description, (12, 10), Query(query)).no_value("-")

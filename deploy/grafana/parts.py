"""What the dashboards have in common."""

from collections.abc import Mapping
from typing import Any, TypeVar

from grafana_foundation_sdk.builders import bargauge, common, dashboard, stat, table, timeseries, xychart
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

from deploy.grafana.influxql import (
    COUNTED,
    DATA_SOURCE,
    RECENT,
    RUNNING,
    SITE,
    STATION,
    ExceedanceQuery,
    Query,
    tag_is,
)

Panel = TypeVar("Panel", bargauge.Panel, stat.Panel, table.Panel, timeseries.Panel, xychart.Panel)

DBA = "suffix: dBA"
NO_DATA = "No data"
DASHED = {"fill": "dash", "dash": [10, 10]}
_MEASUREMENTS = '"health", "noise", "vibration", "window"'
# What each of the state tile's queries adds to its sum. A window's tier is multiplied by _TIER.
_READS_LOW, _NEAR, _HAS_LIMIT, _HEARD, _PROVES_NOTHING, _TIER = 1, 4, 10, 100, 1000, 10_000
_JUDGED = _HEARD + _HAS_LIMIT
# Each holds from its sum up to the next.
_STATES = (
    (0, NO_DATA, "purple"),
    (_HEARD, "Not judged", "gray"),
    (_JUDGED, "Measuring, nothing over", "green"),
    (_JUDGED + 1, "Warning", "yellow"),
    (_JUDGED + _HAS_LIMIT, NO_DATA, "purple"),
    (3 * _TIER, "Over the limit", "red"),
    (4 * _TIER, "Stop work", "dark-red"),
)


def board(name: str, title: str, since: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("leqd").type(model.DashboardLinkType.DASHBOARDS).tags(["leqd"])
    return (
        dashboard.Dashboard(title)
        .uid(f"leqd-{name}")
        .tags(["leqd"])
        .time(f"now-{since}", "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.keep_time(True))
    )


def tag_variable(
    name: str, tag: str, where: str = "", source: str = _MEASUREMENTS
) -> dashboard.QueryVariable:
    query = f'SHOW TAG VALUES FROM {source} WITH KEY = "{tag}"' + (f" WHERE {where}" if where else "")
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query({"query": query, "refId": name})
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
        .allow_custom_value(False)
    )


def all_at_first(variable: dashboard.QueryVariable) -> dashboard.QueryVariable:
    return variable.multi(True).include_all(True).current(model.VariableOption(text="All", value="$__all"))


def panel(blank: Panel, title: str, description: str, size: tuple[int, int], *queries: Query) -> Panel:
    """`size` is the width, out of 24, and the height."""
    blank.title(title).description(description).span(size[0]).height(size[1])
    for index, query in enumerate(queries):
        blank.with_target(query.lettered(index))
    return blank.datasource(DATA_SOURCE)


def chart(title: str, description: str, size: tuple[int, int], *queries: Query) -> timeseries.Panel:
    legend = common.VizLegendOptions().show_legend(True).placement(style.LegendPlacement.BOTTOM)
    return (
        panel(timeseries.Panel(), title, description, size, *queries)
        .span_nulls(False)
        .no_value(NO_DATA)
        .legend(legend.display_mode(style.LegendDisplayMode.LIST))
        .tooltip(common.VizTooltipOptions().mode(style.TooltipDisplayMode.MULTI))
    )


def steps(base: str, *above: tuple[float, str]) -> dashboard.ThresholdsConfig:
    levels = [model.Threshold(None, base), *(model.Threshold(value, colour) for value, colour in above)]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(levels)


def fixed(colour: str) -> dict[str, str]:
    return {"mode": "fixed", "fixedColor": colour}


def properties(values: Mapping[str, Any]) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(name, value) for name, value in values.items()]


def when_missing(text: str, colour: str) -> model.SpecialValueMap:
    result = model.ValueMappingResult(text, colour)
    return model.SpecialValueMap(
        model.DashboardSpecialValueMapOptions(model.SpecialValueMatch.NULL_AND_NAN, result)
    )


def transformation(name: str, **options: Any) -> model.DataTransformerConfig:
    return model.DataTransformerConfig(name, options=options)


def reduced(calculation: str) -> common.ReduceDataOptions:
    return common.ReduceDataOptions().calcs([calculation]).values(False)


def state_tiles(variable: str) -> stat.Panel:
    """InfluxQL has no join, so each query gives its own digit or nothing, and the tile reads their sum.

    As on the field computer's page, the good state takes a fresh reading that counts, and a limit that applies.
    """
    here = f"{SITE} AND {tag_is('station', variable)}"
    readings = f'FROM "noise", "vibration" WHERE {here} AND {RECENT} AND {COUNTED}'
    windows = f'FROM "window" WHERE {here} AND {RUNNING}'
    near = '"tier" = 2 OR "budget_warning" = true OR "budget_used" >= 1 OR ("has_value" = true AND "value" > "limit")'
    signs = (
        (_HEARD, "seconds", readings),
        (_READS_LOW, "seconds", f'{readings} AND "flags" =~ /overload|dead_axis/'),
        (_PROVES_NOTHING, "seconds", f'{readings} AND "flags" =~ /stuck|drift|doubtful_time/'),
        (_HAS_LIMIT, "tier", windows),
        (_NEAR, "tier", f"{windows} AND ({near})"),
    )
    queries = (
        *(f'SELECT count("{field}") * 0 + {digit} AS "State" {source}' for digit, field, source in signs),
        f'SELECT max("tier") * {_TIER} AS "State" {windows} AND "tier" >= 3',
    )
    description = (
        "The gravest state of the windows that are running at the end of the time range. No data: in the 5 minutes "
        "before it, no reading counted, or the sensor or clock was in doubt. Not judged: no limit applies."
    )
    ends = [*(start - 1 for start, _, _ in _STATES[1:]), None]
    words = [
        model.RangeMap(model.DashboardRangeMapOptions(start, end, model.ValueMappingResult(text, colour)))
        for (start, text, colour), end in zip(_STATES, ends, strict=True)
    ]
    return (
        panel(stat.Panel(), f"${{{variable}:text}}", description, (24, 4), *map(Query, queries))
        .repeat(variable)
        .repeat_direction("h")
        .max_per_row(4)
        .with_transformation(transformation("merge"))
        .reduce_options(reduced("sum"))
        .mappings([*words, when_missing(NO_DATA, "purple")])
        .no_value(NO_DATA)
        .thresholds(steps("purple"))
        .color_mode(style.BigValueColorMode.BACKGROUND_SOLID)
        .graph_mode(style.BigValueGraphMode.NONE)
    )


def exceedance_marks() -> dashboard.AnnotationQuery:
    query = (
        'SELECT "verdict", "criterion", "metric", "station" FROM "exceedance"'
        f' WHERE {STATION} AND "standing" = true AND $timeFilter'
    )
    marks = dashboard.AnnotationQuery().name("Exceedances").datasource(DATA_SOURCE).icon_color("red")
    return marks.enable(True).target(ExceedanceQuery(query))


def exceedance_table() -> table.Panel:
    query = (
        'SELECT "id" AS "Number", "station" AS "Station", "metric" AS "Metric", "criterion" AS "Criterion",'
        ' "value" AS "Value", "figure" AS "As compared", "limit" AS "Limit", "unit" AS "Unit",'
        ' "acknowledged" AS "Acknowledged",'
        f' "cause" AS "Cause" FROM "exceedance" WHERE {STATION} AND "standing" = true AND $timeFilter'
        " ORDER BY time DESC LIMIT 1000"
    )
    description = (
        "By when each was declared. A level over the limit does not say that the site was the cause."
    )
    return panel(table.Panel(), "Exceedances", description, (24, 7), Query(query)).no_value("-")


def station_row() -> dashboard.Row:
    return dashboard.Row("${station:text}").repeat("station")


def undecided_table() -> table.Panel:
    query = (
        'SELECT "station" AS "Station", "metric" AS "Metric", "criterion" AS "Criterion", "figure" AS "Level",'
        f' "limit" AS "Limit", "unit" AS "Unit", "reason" AS "Reason" FROM "window" WHERE {STATION}'
        """ AND "verdict" = 'insufficient_data' AND $timeFilter ORDER BY time DESC LIMIT 1000"""
    )
    description = (
        "Windows that the readings prove neither over nor within their limit, and what would settle each."
    )
    return panel(table.Panel(), "Undecided windows", description, (24, 7), Query(query)).no_value("-")

"""InfluxQL for Grafana, which the SDK has no builder for, and the conditions that panels share."""

from dataclasses import dataclass, replace
from typing import Any

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

DATA_SOURCE = DataSourceRef(type_val="influxdb", uid="leqd")


def tag_is(tag: str, variable: str | None = None) -> str:
    """The format is named, since left to itself Grafana does not escape a name that starts with a digit."""
    return f'"{tag}" =~ /^${{{variable or tag}:regex}}$/'


def within(duration: str) -> str:
    """Of the end of the time range, which is "now" for every panel that shows the present."""
    return f"time > ${{__to}}ms - {duration} AND time <= ${{__to}}ms"


SITE = tag_is("site")
STATION = f"{SITE} AND {tag_is('station')}"
NOW_S = "${__to} / 1000"
SILENT_AFTER_S = 300
RECENT = within(f"{SILENT_AFTER_S}s")
LIMITED = """"verdict" != 'none'"""
# A sliding Leq has the start and end of its loudest stretch, which can be over while its window is open.
# An open window of a computer that has died is never closed, so it lapses.
RUNNING = (
    f"{within('25h')} AND {LIMITED}"
    f' AND ("end_s" > {NOW_S} OR ("closed" = false AND 2 * "end_s" - "start_s" > {NOW_S}))'
)
# An excluded reading keeps its levels, and has no energy or seconds.
HEARD = '"energy" > 0'
COUNTED = '"seconds" > 0'
TRUSTED = f'{COUNTED} AND "flags" !~ /stuck|drift|doubtful_time|overload/'
LEQ = '10 * log10(sum("energy") / sum("seconds"))'


@dataclass(frozen=True)
class Query(Dataquery, Builder["Query"]):
    """With an alias the result is a set of time series, and without one a table."""

    text: str
    alias: str = ""
    ref_id: str = "A"

    def lettered(self, index: int) -> "Query":
        return replace(self, ref_id=chr(ord("A") + index))

    def build(self) -> "Query":
        return self

    def to_json(self) -> dict[str, Any]:
        shape = (
            {"resultFormat": "time_series", "alias": self.alias} if self.alias else {"resultFormat": "table"}
        )
        return {
            "refId": self.ref_id,
            "datasource": DATA_SOURCE,
            "query": self.text,
            "rawQuery": True,
            **shape,
        }


class ExceedanceQuery(Query):
    """An annotation shows its criterion, and is tagged with the station and the metric."""

    def to_json(self) -> dict[str, Any]:
        columns = {"textColumn": "criterion", "tagsColumn": "station,metric,verdict"}
        return {"refId": "Anno", "query": self.text, "rawQuery": True, "fromAnnotations": True, **columns}

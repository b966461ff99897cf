"""The rows that answer an InfluxQL query."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from monitor.influx.writer import RefusedError, UnavailableError, Writer

Row = TypeVar("Row")


def select(
    writer: Writer, influxql: str, parameters: dict[str, str], read: Callable[[dict[str, Any]], Row]
) -> list[Row]:
    """`read` is given each row's columns and tags. Names are bound as parameters, never written into the query."""
    try:
        (result,) = json.loads(writer.query(influxql, json.dumps(parameters)))["results"]
        if "error" in result:
            raise UnavailableError(f"InfluxDB answered: {result['error']}")
        return [
            read(dict(zip(series["columns"], values, strict=True)) | series.get("tags", {}))
            for series in result.get("series", [])
            for values in series["values"]
        ]
    except RefusedError as error:
        raise UnavailableError(str(error)) from None
    except (ValueError, KeyError, TypeError):
        raise UnavailableError("the server does not answer InfluxQL queries") from None

"""What a request may say, checked so that a refusal names the parameter."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from flask import request
from pydantic import Field, ValidationError
from werkzeug.exceptions import UnsupportedMediaType

from drivers.errors import InputError
from monitor.compliance.periods import DAY_MINUTES, Calendar, Span
from monitor.settings.fields import Date, Name, Table, one_of
from monitor.settings.load import cause_of
from monitor.settings.reports import FORMATS
from monitor.settings.site import Site
from monitor.settings.stations import Station
from monitor.store.journal import Cause
from monitor.wording import duration_words

Asked = TypeVar("Asked", bound=Table)
Note = Annotated[str, Field(max_length=2000)]


class Period(Table):
    station: str | None = None
    first: str | None = Field(None, alias="from")
    last: str | None = Field(None, alias="to")

    def chosen_station(self, site: Site) -> Station:
        if self.station is None and len(site.stations) != 1:
            raise InputError("station: this is needed, and is missing")
        try:
            return site.station(self.station)
        except InputError as error:
            raise InputError(f"station: {error}") from None

    def chosen_stations(self, site: Site) -> tuple[Station, ...]:
        return site.stations if self.station is None else (self.chosen_station(site),)

    def span(self, calendar: Calendar, now_minute: int, usual_minutes: int, most_minutes: int) -> Span:
        """Without `to` it runs until now, and without `from` it lasts `usual_minutes`."""
        end = now_minute + 1 if self.last is None else _parsed("to", self.last, calendar).end
        start = end - usual_minutes if self.first is None else _parsed("from", self.first, calendar).start
        if end <= start:
            raise InputError("to: must be after 'from'")
        if end - start > with_long_day(most_minutes):
            raise InputError(f"from: must be at most {duration_words(most_minutes * 60)} before 'to'")
        return Span(start, end)


def with_long_day(minutes: int) -> int:
    """A day has an hour more when the clocks go back."""
    return minutes + 60 if minutes >= DAY_MINUTES else minutes


def _parsed(name: str, text: str, calendar: Calendar) -> Span:
    try:
        return calendar.parse(text)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


class History(Period):
    metric: str | None = None


class Listing(Period):
    most: Annotated[int, Field(ge=1, le=1000)] = 50


class SignIn(Table):
    secret: str


class Acknowledging(Table):
    by: Name
    cause: Annotated[Cause, one_of(Cause)] | None = None
    action: Note = ""


class Reasoned(Table):
    by: Name
    reason: Annotated[Note, Field(min_length=1)]


class Excluding(Period, Reasoned):
    first: str = Field(alias="from")
    last: str = Field(alias="to")


class Reporting(Table):
    first: Date = Field(alias="from")
    last: Date = Field(alias="to")
    format: Annotated[str, one_of(FORMATS)] = "pdf"


def query(kind: type[Asked]) -> Asked:
    return _checked(lambda: kind.model_validate(request.args.to_dict()))


def body(kind: type[Asked]) -> Asked:
    """No form on another site can send this type of content."""
    if request.mimetype != "application/json":
        raise UnsupportedMediaType("send JSON, with 'Content-Type: application/json'")
    return _checked(lambda: kind.model_validate_json(request.get_data()))


def _checked(validate: Callable[[], Asked]) -> Asked:
    try:
        return validate()
    except ValidationError as invalid:
        error = invalid.errors()[0]
        if error["loc"]:
            raise InputError(f"{error['loc'][0]}: {cause_of(error)[:200]}") from None
        # What was sent is not quoted, since it may hold a secret.
        is_ours = error["type"] == "value_error"
        raise InputError(cause_of(error) if is_ours else "the body must be a JSON object") from None

"""What `leqd baseline` finds: its figures, the lines for the site file, and what to doubt in them."""

from collections.abc import Iterator

from drivers.errors import InputError
from drivers.readings import Flag
from monitor.cli.output import shown_coverage
from monitor.compliance.baseline import Ambient, Baseline
from monitor.compliance.limits import Rounding, Rulebook
from monitor.compliance.metrics import metric_named
from monitor.compliance.periods import Hours, Schedule, Span
from monitor.compliance.record import Record
from monitor.results import Document, iso_time, rounded
from monitor.settings.noise_limits import NoiseLimit
from monitor.settings.site import Site
from monitor.settings.stations import Station

_WEEK_DAYS = 7
_DOUBTS = {
    Flag.OVERLOAD: "Some readings were overloaded, so the true levels were higher.",
    Flag.UNDER_RANGE: "Some readings were under the meter's range, so the true levels were lower.",
    Flag.DRIFT: "Some readings come before a failed calibration check. Exclude them, or choose another span.",
    Flag.DISPUTED: "An imported file was louder than the readings that were counted for some of this time.",
    Flag.STUCK: "Some readings are from a stuck sensor. Exclude them, or choose another span.",
    Flag.DOUBTFUL_TIME: "Some readings were taken while the clock was wrong, and may be in the wrong hours.",
}


def baseline_result(
    record: Record, span: Span, rulebook: Rulebook, periods: dict[str, Hours], own: list[NoiseLimit]
) -> Document:
    survey = Baseline(record, span, rulebook.calendar, rulebook.min_coverage)
    start, end = (iso_time(rulebook.calendar, each) for each in span.ns)
    if survey.leq(Schedule()).level_db is None:
        raise InputError(f"there are no readings that count from {start} to {end}")
    ldn = survey.day_night(metric_named("ldn"), Schedule())
    limits = [(limit, survey.of_limit(limit.as_limit(0.1, Rounding.NEAREST))) for limit in own]
    result: Document = {
        "summary": {"start": start, "end": end, **_figures("ldn", ldn)},
        "periods": [_period(survey, name, hours) for name, hours in periods.items()],
        "limits": [
            {"metric": limit.metric, "criterion": limit.criterion, **_figures("baseline", ambient)}
            for limit, ambient in limits
        ],
        "site_file": list(_lines(ldn, limits, rulebook.min_coverage)),
    }
    return result | {"warnings": list(_doubts(result, survey.flags, rulebook.min_coverage))}


def own_limits(site: Site, station: Station) -> list[NoiseLimit]:
    receptor = site.receptor_of(station)
    return [limit for limit in receptor.limits if isinstance(limit, NoiseLimit)] if receptor else []


def _period(survey: Baseline, name: str, hours: Hours) -> Document:
    percentiles = survey.percentiles(Schedule(hours))
    return {
        "period": name,
        "hours": str(hours),
        **_figures("leq", survey.leq(Schedule(hours))),
        **dict(zip(("l10", "l50", "l90"), percentiles.levels_db, strict=True)),
        "estimate": percentiles.is_estimate,
    }


def _figures(key: str, ambient: Ambient) -> Document:
    return {
        key: rounded(ambient.level_db),
        "coverage": rounded(ambient.coverage, 4),
        "days": rounded(ambient.days),
    }


def _lines(ldn: Ambient, limits: list[tuple[NoiseLimit, Ambient]], fewest_days: float) -> Iterator[str]:
    """A figure that rests on less than one day's worth of its hours is not offered."""
    if ldn.level_db is not None and ldn.days >= fewest_days:
        yield f"ambient_ldn = {ldn.level_db:.1f}"
    for limit, ambient in limits:
        if ambient.level_db is not None and ambient.days >= fewest_days:
            level_db = round(ambient.level_db, 1)
            if keys := limit.model_fields_set & {"baseline", "background"}:
                yield f"  {limit.model_copy(update=dict.fromkeys(keys, level_db)).as_toml()},"
            else:
                yield f"  # {limit.metric}, {limit.criterion}: with a margin, add baseline = {level_db:g}"


def _doubts(result: Document, flags: Flag, enough: float) -> Iterator[str]:
    named = [
        ("Ldn", result["summary"]),
        *((f"{row['metric']}, {row['criterion']}", row) for row in result["limits"]),
    ]
    for name, row in named:
        if row["days"] < enough:
            yield f"{name}: less than one day's worth of its hours was measured, which is too little for the site file."
        elif row["coverage"] < enough:
            yield f"{name}: only {shown_coverage(row['coverage'])} of its hours are covered."
    (whole,) = (row for row in result["periods"] if row["period"] == "all")
    if whole["days"] < _WEEK_DAYS * enough:
        yield f"There are {whole['days']:.1f} days of readings. It takes a week to hear both weekdays and a weekend."
    if whole["l90"] is None:
        yield "Readings longer than 10 s give no L10, L50 or L90."
    elif whole["estimate"]:
        yield "L10, L50 and L90 are estimates from short Leqs, since there is no LAF every 100 ms."
    yield from (doubt for flag, doubt in _DOUBTS.items() if flag in flags)


def site_doubts(site: Site, span: Span, rulebook: Rulebook) -> Iterator[str]:
    for phase in site.phases:
        if phase.schedule.spans(span, rulebook.calendar):
            yield f"Phase {phase.name!r} is at work in this span, so the levels may include the site's own noise."
    if rulebook.correction_db:
        yield "These are the station's own levels. Its carry-over to the receptor holds for the works, not for ambient."

"""Everything that `leqd rail` has to say about a site."""

from collections.abc import Iterator, Sequence

import numpy as np

from drivers.errors import InputError
from drivers.readings import Floats
from monitor.planning.units import Units
from monitor.prediction import rail
from monitor.prediction.equipment import OWN
from monitor.prediction.geometry import beside_line
from monitor.prediction.rail import AFFECTED_LDN_DB, AFFECTED_RISE_DB, Wayside
from monitor.prediction.remedies import least_distance_ft
from monitor.prediction.scene import Receivers
from monitor.results import Document, rounded
from monitor.settings.receptors import Receptor
from monitor.settings.site import Site
from monitor.settings.tracks import Track, Train
from monitor.signal.decibels import to_energy, to_level

_TIMES = ("existing", "future")
_DAY_HOURS = 15
_FTA = "FTA 2006 Table 6-3"
_UNCONFIRMED = "CREATE 2006, unconfirmed"


def predict_rail(site: Site, threshold_db: float = AFFECTED_LDN_DB) -> Document:
    """docs/rail.md lists the keys."""
    if not site.tracks:
        raise InputError("the site has no [[track]], so there are no trains to predict")
    units = Units(site.site.units)
    away_ft, crossing_ft = np.array([_beside(site, track) for track in site.tracks]).swapaxes(0, 1)
    chosen = [_track_of(site, receptor, away_ft[:, number]) for number, receptor in enumerate(site.receptors)]
    document: Document = {"site": site.name, "units": {"length": units.length}, "threshold": threshold_db}
    document |= {"tracks": [], "receptors": [], "passbys": [], "notes": list(_notes(site.tracks))}
    for number, track in enumerate(site.tracks):
        own = [index for index, each in enumerate(chosen) if each == number]
        receptors = [site.receptors[index] for index in own]
        places = Receivers.of([site.plan.place(each) for each in receptors])
        wayside = Wayside(track.line, places, away_ft[number, own], crossing_ft[number, own])
        rows = _receptor_rows(track, receptors, wayside, threshold_db, units)
        document["receptors"] += rows
        document["passbys"] += _passby_rows(track, receptors, wayside)
        document["tracks"].append(_summary(site, track, rows, threshold_db, units))
    return document


def _beside(site: Site, track: Track) -> tuple[Floats, Floats]:
    """Each receptor's distance from the track, NaN if unknown, and along it from the nearest crossing."""
    grid, receptors = site.plan.grid, site.receptors
    away_ft, crossing_ft = np.full(len(receptors), np.nan), np.full(len(receptors), np.inf)
    if track.points:
        line = grid.points(track.points)
        away_ft, along_ft = beside_line(grid.points(receptors), line)
        crossings_ft = beside_line(grid.points(track.crossings), line)[1]
        # fmin passes over the NaN of a receptor that has no position.
        crossing_ft = np.fmin.reduce(np.abs(along_ft[:, None] - crossings_ft), axis=1, initial=np.inf)
    for number, receptor in enumerate(receptors):
        if receptor.track_distance and (receptor.track == track.id or len(site.tracks) == 1):
            away_ft[number] = receptor.track_distance
        if receptor.crossing_distance is not None:
            crossing_ft[number] = receptor.crossing_distance
    return away_ft, crossing_ft


def _track_of(site: Site, receptor: Receptor, away_ft: Floats) -> int:
    """The track that it names, or else the nearest."""
    place = f"[[receptor]] {receptor.id!r}"
    if receptor.track:
        number = [track.id for track in site.tracks].index(receptor.track)
    elif len(site.tracks) > 1 and (receptor.track_distance or np.isnan(away_ft).any()):
        raise InputError(f"{place}: say which 'track' it is beside")
    else:
        number = int(away_ft.argmin())
    track = site.tracks[number]
    if np.isnan(away_ft[number]):
        raise InputError(
            f"{place}: give its 'track_distance', or coordinates for both it and track {track.id!r}"
        )
    if away_ft[number] < 1:
        raise InputError(f"{place}: it stands on track {track.id!r}, and must be at least 1 ft from it")
    if track.crossings and not receptor.has_position and receptor.crossing_distance is None:
        raise InputError(
            f"{place}: track {track.id!r} has crossings, so give its 'crossing_distance' or coordinates"
        )
    return number


def _ldn_db(track: Track, when: str, wayside: Wayside) -> Floats:
    traffic = [(each.as_train(), each.traffic[when].day, each.traffic[when].night) for each in track.trains]
    return rail.total_ldn_db(traffic, wayside)


def _receptor_rows(
    track: Track, receptors: Sequence[Receptor], wayside: Wayside, threshold_db: float, units: Units
) -> list[Document]:
    existing, future = (to_energy(_ldn_db(track, when, wayside)) for when in _TIMES)
    # A measured ambient level already holds the trains that run now.
    others = np.maximum(to_energy([each.ambient_ldn or -np.inf for each in receptors]) - existing, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        rises_db = to_level((future + others) / (existing + others))
    rows = []
    for number, receptor in enumerate(receptors):
        future_db, rise_db = float(to_level(future[number])), float(rises_db[number])
        rows.append(
            {
                "track": track.id,
                "receptor": receptor.id,
                "distance": units.of_feet(wayside.distance_ft[number]),
                "crossing_distance": units.of_feet(wayside.crossing_ft[number]),
                "ambient_ldn": receptor.ambient_ldn,
                "existing_ldn": rounded(float(to_level(existing[number]))),
                "future_ldn": rounded(future_db),
                "increase_db": rounded(rise_db),
                "affected": _reaches(rounded(future_db), threshold_db)
                or _reaches(rounded(rise_db), AFFECTED_RISE_DB),
            }
        )
    return rows


def _reaches(value_db: float | None, threshold_db: float) -> bool:
    """After rounding to 0.1 dB."""
    return value_db is not None and value_db >= threshold_db - 0.05 - 1e-9


def _passby_rows(track: Track, receptors: Sequence[Receptor], wayside: Wayside) -> list[Document]:
    parts = [
        (each, *part) for each in track.trains for part in rail.passbys(each.as_train(), wayside).items()
    ]
    return [
        {
            "track": track.id,
            "receptor": receptor.id,
            "train": train.name,
            "source": part,
            "lmax": rounded(passby.lmax_db[number]),
            "sel": rounded(passby.sel_db[number]),
            **{
                f"{when}_ldn": rounded(float(rail.ldn_db(passby.sel_db[number], traffic.day, traffic.night)))
                for when, traffic in train.traffic.items()
            },
            "future_leq_day": rounded(
                float(rail.hourly_leq_db(passby.sel_db[number], train.traffic["future"].day / _DAY_HOURS))
            ),
            "table": _table_of(train, part),
        }
        for number, receptor in enumerate(receptors)
        for train, part, passby in parts
        if np.isfinite(passby.sel_db[number])
    ]


def _table_of(train: Train, part: str) -> str:
    if part == "horn":
        return _FTA
    if train.car_reference if part == "cars" else train.locomotive_reference:
        return OWN
    stock = rail.CARS[train.car_type] if part == "cars" else rail.LOCOMOTIVES[train.locomotive_type]
    return _FTA if stock.confirmed else _UNCONFIRMED


def _summary(
    site: Site, track: Track, rows: Sequence[Document], threshold_db: float, units: Units
) -> Document:
    counts = {when: sum(_reaches(row[f"{when}_ldn"], threshold_db) for row in rows) for when in _TIMES}
    open_land = Receivers.of([site.plan.place()])

    def distance(when: str, crossing_ft: float) -> float | None:
        def level_db(distance_ft: Floats) -> Floats:
            return _ldn_db(track, when, Wayside(track.line, open_land, distance_ft, np.array([crossing_ft])))

        # Behind a barrier the level can dip and then rise again, so start from the last place that is over.
        probes_ft = np.geomspace(1, 1e6, 600)
        over = probes_ft[level_db(probes_ft) > threshold_db]
        if not len(over):
            return None if np.isinf(level_db(probes_ft)).all() else 0.0
        return units.of_feet(least_distance_ft(level_db, np.array([threshold_db]), over[-1])[0])

    return {
        "track": track.id,
        "receptors": len(rows),
        "existing_count": counts["existing"],
        "future_count": counts["future"],
        "increase_count": counts["future"] - counts["existing"],
        "up_3_db_count": sum(_reaches(row["increase_db"], AFFECTED_RISE_DB) for row in rows),
        "affected_count": sum(row["affected"] for row in rows),
        **{f"{when}_distance": distance(when, np.inf) for when in _TIMES},
        **{f"{when}_distance_at_crossing": distance(when, 0) for when in _TIMES},
    }


def _notes(tracks: Sequence[Track]) -> Iterator[str]:
    trains = [train for track in tracks for train in track.trains]
    doubtful = {
        train.name: None
        for train in trains
        for part, count in (("locomotives", train.locomotives), ("cars", train.cars))
        if count and _table_of(train, part) == _UNCONFIRMED
    }
    if doubtful:
        yield f"The freight reference levels are unconfirmed, and are used for: {'; '.join(doubtful)}."
    if new := [track.id for track in tracks if not any(train.existing.runs for train in track.trains)]:
        yield f"No trains run now on these tracks, so an increase needs the receptor's 'ambient_ldn': {'; '.join(new)}."

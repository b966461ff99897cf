"""Takes the frequencies of stored readings afresh from a stored waveform."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drivers.readings import Levels
from drivers.vibration import FREQUENCY, PPV, Waveform
from monitor.compliance.periods import Span
from monitor.signal.curves import Curve
from monitor.signal.waveform_analysis import waveform_levels
from monitor.store.store import Store

# A waveform is kept to a micrometre a second.
_SAME_MM_S = 0.001


def remeasure_frequencies(store: Store, station: str, waveform: Waveform, curves: Sequence[Curve]) -> None:
    """For the readings whose peak the waveform holds. No velocity changes, and the chain records the amendment."""
    span, packs = Span.around(waveform.start_ns, waveform.end_ns), store.readings.measured
    with store.transaction():
        for minute, pack in packs.reaching(station, span).items():
            if (amended := _amended(pack, waveform, curves)) is not None:
                packs.write(station, minute, amended)
                store.recount(station, *Span(minute, minute + 1).ns)


def _amended(pack: Levels, waveform: Waveform, curves: Sequence[Curve]) -> Levels | None:
    """None if nothing would change."""
    rows = np.flatnonzero((pack.end_ns > waveform.start_ns) & (pack.start_ns < waveform.end_ns))
    if not len(rows) or waveform.missing_frames:
        return None
    fresh = waveform_levels(waveform, curves, during=pack[rows])
    stored, found = (np.array([each.column(name) for name in PPV.values()]) for each in (pack[rows], fresh))
    is_same = np.abs(stored - found) <= _SAME_MM_S
    holds_peak = np.abs(np.fmax.reduce(stored) - np.fmax.reduce(found)) <= _SAME_MM_S
    wanted = [*zip(FREQUENCY.values(), is_same, strict=True), *((each.column, holds_peak) for each in curves)]
    values = dict(pack.values)
    for name, is_known in wanted:
        if name in fresh.values:
            column = pack.column(name, fresh.values[name].shape[1:]).copy()
            column[rows[is_known]] = fresh.values[name][is_known]
            if not np.allclose(column, pack.column(name, column.shape[1:]), rtol=0.01, equal_nan=True):
                values[name] = column
    is_changed = any(column is not pack.values.get(name) for name, column in values.items())
    return replace(pack, values=values) if is_changed else None

"""One station's velocity channels from a SeedLink server, such as a Raspberry Shake's."""

import math
import re
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.driver import Host, Instrument
from drivers.errors import InstrumentError
from drivers.files.miniseed_records import RATES_HZ, DamagedRecordError, Record, parse_record
from drivers.geophones.alignment import END_OF_TIME_NS, Aligner
from drivers.geophones.gaps import Gaps
from drivers.geophones.geophone import Damping, NaturalFrequency, check_correction
from drivers.geophones.seedlink_protocol import SeedLinkProtocol
from drivers.geophones.shake_sensor import BAND_OVER_RATE, SHAKE_BAND_HZ, CountsDriver
from drivers.ports import open_port
from drivers.readings import SECOND_NS, Floats, Samples
from drivers.source_clock import SourceClock
from drivers.transport import StopRequestedError
from drivers.vibration import Sensor

_FORMS = {
    "host": (r"[A-Za-z0-9_][A-Za-z0-9_.-]*", "a host name or address with no port, like rs.local"),
    "network": (r"[A-Z0-9]{1,2}", "a network code, like AM"),
    "station_code": (r"[A-Z0-9]{1,5}", "a station code, like R24FA"),
    "location": (r"[A-Z0-9]{2}", "a location code, like 00"),
}
# An axis is waited for this long, or for this many of the longest record, before it is given up.
_LEAST_PATIENCE_NS = 10 * SECOND_NS
_PATIENCE_RECORDS = 2.5
# Records that keep coming for this long, all for time already covered, are no repeats.
_SET_BACK_AFTER_S = 30.0


class SeedLink(CountsDriver):
    reports_serial_number: ClassVar[bool] = False

    host: str
    port: int = Field(default=18000, ge=1, le=65535, strict=True)
    network: str
    station_code: str
    location: str | None = None
    band: tuple[float, float] = SHAKE_BAND_HZ
    natural_frequency: NaturalFrequency | None = None
    damping: Damping | None = None

    @cached_property
    def _stream(self) -> "RecordStream":
        """Outlives each connection, so that the next one resumes."""
        return RecordStream(self)

    @field_validator(*_FORMS)
    @classmethod
    def _check_form(cls, text: str, info: ValidationInfo) -> str:
        pattern, meaning = _FORMS[str(info.field_name)]
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} is not {meaning}")
        return text

    @model_validator(mode="after")
    def _describes_a_sensor(self) -> Self:
        check_correction(self.natural_frequency, self.damping)
        if not 0 <= self.band[0] < self.band[1]:
            raise ValueError("band is the lowest and then the highest frequency in Hz, like [2, 40]")
        return self

    def sensor(self) -> Sensor:
        return replace(self._sensor(self.band), natural_hz=self.natural_frequency, damping=self.damping)

    def read(self, host: Host) -> Generator[Samples, None, None]:
        stream = self._stream
        stream.begin(host)
        transport = open_port(f"socket://{self.host}:{self.port}", 9600, host.stop)
        with closing(transport), suppress(StopRequestedError):
            link = SeedLinkProtocol(transport)
            selectors = [f"{self.location or ''}{channel}" for channel in self.channels]
            server = link.subscribe(self.network, self.station_code, selectors, stream.sequence)
            name = f"{self.network}.{self.station_code}"
            host.identify(Instrument("SeedLink station", name, server, "simulated" in server))
            while not host.stop.is_set():
                sequence, data = link.packet(host.silent_after_s)
                yield from stream.receive(data, transport.now_s())
                stream.sequence = sequence
        yield from stream.rest()


class RecordStream:
    """Records in, blocks out. Each channel's records come in order, at their own pace."""

    def __init__(self, settings: SeedLink) -> None:
        self.sequence: int | None = None
        self._settings = settings
        self._location = settings.location
        self._aligner: Aligner | None = None
        self._clock: SourceClock[tuple[Record, Floats]] = SourceClock()
        self._ends_ns: list[int] = []
        self._patience_ns = _LEAST_PATIENCE_NS

    def begin(self, host: Host) -> None:
        """Called for each connection."""
        self._host = host
        self._gaps = Gaps(host, self._settings.channels)
        self._stale_since_s: float | None = None

    def receive(self, data: bytes, now_s: float) -> Iterator[Samples]:
        try:
            record = parse_record(data, unpack=True)
            values = record.values()
        except DamagedRecordError as error:
            self._host.fault(f"a record was left out: {error}")
            return
        if len(values) and self._is_wanted(record):
            axis = self._settings.channels.index(record.source.channel)
            span_ns = record.start_ns, record.start_ns + round(len(values) * SECOND_NS / record.rate_hz)
            for offset_ns, each in self._clock.place(self._host, axis, span_ns, (record, values), now_s):
                yield from self._gaps.reported(self._align(*each, offset_ns, now_s))

    def rest(self) -> Iterator[Samples]:
        if self._aligner:
            yield from self._aligner.take(END_OF_TIME_NS)

    def _is_wanted(self, record: Record) -> bool:
        settings, source = self._settings, record.source
        if source[:2] != (settings.network, settings.station_code) or source.channel not in settings.channels:
            return False
        if self._location is None:
            self._location = source.location
        if source.location != self._location:
            if settings.location:
                return False
            raise InstrumentError(f"{source}: the station has more than one such sensor; set `location`")
        self._check_rate(record)
        return True

    def _check_rate(self, record: Record) -> None:
        rate = f"{record.source}: {record.rate_hz:g} samples a second"
        if not RATES_HZ[0] <= record.rate_hz <= RATES_HZ[1]:
            raise InstrumentError(f"{rate} cannot measure construction vibration")
        highest_hz = BAND_OVER_RATE * record.rate_hz
        if self._settings.band[1] > max(1.001 * highest_hz, SHAKE_BAND_HZ[1]):
            raise InstrumentError(f"{rate} reach only {highest_hz:g} Hz; lower `band`")
        if self._aligner and not math.isclose(record.rate_hz, self._aligner.rate_hz, rel_tol=1e-3):
            was_hz, self._aligner = self._aligner.rate_hz, None
            self._clock.forget_waiting()
            raise InstrumentError(f"{rate}, where there were {was_hz:g}")

    def _align(self, record: Record, values: Floats, offset_ns: int, now_s: float) -> Iterator[Samples]:
        if self._stale_since_s is not None and now_s - self._stale_since_s >= _SET_BACK_AFTER_S:
            self._host.fault("the station's clock was set back; check that it has network time")
            yield from self.rest()
            self._aligner = self._stale_since_s = None
        if self._aligner is None:
            self._aligner = Aligner(len(self._settings.channels), record.rate_hz)
            self._ends_ns = [0] * len(self._settings.channels)
        axis = self._settings.channels.index(record.source.channel)
        start_ns = record.start_ns + offset_ns
        if not self._aligner.add(axis, start_ns, values):
            self._stale_since_s = now_s if self._stale_since_s is None else self._stale_since_s
            return
        self._stale_since_s = None
        duration_ns = round(len(values) * SECOND_NS / record.rate_hz)
        self._ends_ns[axis] = start_ns + duration_ns
        self._patience_ns = max(self._patience_ns, round(_PATIENCE_RECORDS * duration_ns))
        yield from self._aligner.take(max(min(self._ends_ns), start_ns - self._patience_ns))

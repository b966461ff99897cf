"""Any sound level meter that speaks SCPI, with the queries that the site file gives."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.driver import Abilities, Host, Instrument
from drivers.meters.asking import Losses, insist
from drivers.meters.keys import AWeighting
from drivers.meters.scpi_keys import MARKS, check_command, check_queries
from drivers.meters.scpi_protocol import ScpiProtocol, parse_level, parse_seconds, parse_switch
from drivers.meters.spot import SpotLeq
from drivers.meters.timing import Moment, Schedule, could_have_lasted
from drivers.ports import PortDriver
from drivers.readings import SECOND_NS, SOUND_LEVELS, Levels
from drivers.timeline import Timeline
from drivers.transport import ReplyError, Transport

_Command = Annotated[str, AfterValidator(check_command)]
_DURATION_TOLERANCE_S = 0.25
_ADVICE = "check the cable, that the instrument is on and in remote mode, and its baud rate"


class Scpi(PortDriver):
    queries: Annotated[dict[str, str], AfterValidator(check_queries)]
    latch: _Command | None = None
    setup: tuple[_Command, ...] = ()
    weighting: AWeighting | None = None
    interval: float = Field(default=1.0, ge=0.1, le=10, strict=True)
    baud: int = Field(default=9600, ge=300, le=12_000_000, strict=True)

    @model_validator(mode="after")
    def _can_be_trusted(self) -> Self:
        if self.weighting is None and "weighting" not in self.queries:
            raise ValueError(
                "give a 'weighting' query, or set the instrument to A and state weighting = \"A\""
            )
        if "laeq" in self.queries and not (self.latch and "seconds" in self.queries):
            raise ValueError(
                "'laeq' needs a 'latch' command and a 'seconds' query, which show that it is no running total; "
                "without them, ask for the present 'level'"
            )
        if "level" in self.queries and self.interval > 1:
            raise ValueError("a spot 'level' must be read at least once a second: set interval to 1 or less")
        return self

    @property
    def baud_rate(self) -> int:
        return self.baud

    def abilities(self) -> Abilities:
        if "level" in self.queries:
            return Abilities()
        return Abilities([name for name in SOUND_LEVELS if name in self.queries], interval_s=self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        with suppress(ReplyError):
            return ScpiProtocol(transport).identify()
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        meter = ScpiProtocol(transport)
        transport.drain()
        host.identify(insist(meter.identify, transport, host, _ADVICE))
        for command in self.setup:
            meter.send(command)
        rounds = _Rounds(self, meter, transport, host)
        losses = Losses(transport, host)
        while True:
            try:
                for reading in rounds.spots() if "level" in self.queries else rounds.intervals():
                    losses.clear()
                    yield reading
            except ReplyError as error:
                losses.add(str(error))
                transport.drain()


class _Rounds:
    """Asks every query once an interval. A run ends at the first reply in doubt, and the next starts afresh."""

    def __init__(self, keys: Scpi, meter: ScpiProtocol, transport: Transport, host: Host) -> None:
        self._keys, self._meter, self._transport, self._host = keys, meter, transport, host
        self._weighting = {name: query for name, query in keys.queries.items() if name == "weighting"}
        self._measures = {name: query for name, query in keys.queries.items() if name != "weighting"}
        self._spots = SpotLeq(host, keys.interval)

    def spots(self) -> Iterator[Levels]:
        schedule = Schedule(self._transport, self._keys.interval)
        self._ask({})
        try:
            while True:
                schedule.wait()
                at_ns = self._host.now_ns()
                values, flags = self._levels(self._ask(self._measures))
                yield from self._spots.add(values["level"], flags, at_ns)
        except ReplyError:
            yield from self._spots.interrupt()
            raise

    def intervals(self) -> Iterator[Levels]:
        timeline = Timeline()
        # Never so wide that two intervals could pass for one.
        tolerance_s = min(_DURATION_TOLERANCE_S, self._keys.interval / 4)
        schedule = Schedule(self._transport, self._keys.interval)
        # The first round latches away whatever went before.
        _, began = self._timed_round({})
        while True:
            schedule.wait()
            seen_end_ns = self._host.now_ns()
            replies, ended = self._timed_round(self._measures)
            query = self._measures["seconds"]
            duration_s = parse_seconds(query, replies["seconds"])
            if not could_have_lasted(duration_s, began, ended, tolerance_s):
                elapsed_s = ended.earliest_s - began.earliest_s
                raise ReplyError(
                    f"{query} gave {replies['seconds']!r} for an interval of {elapsed_s:.1f} s; "
                    f"{self._keys.latch} must begin a new interval"
                )
            values, flags = self._levels(replies)
            yield Levels.single(*timeline.place(round(duration_s * SECOND_NS), seen_end_ns), values, flags)
            began = ended

    def _timed_round(self, queries: dict[str, str]) -> tuple[dict[str, str], Moment]:
        sent_s = self._transport.now_s()
        return self._ask(queries), Moment(sent_s, self._transport.now_s())

    def _ask(self, queries: dict[str, str]) -> dict[str, str]:
        if self._keys.latch:
            self._meter.send(self._keys.latch)
        # The weighting comes last, so that it vouches for the levels before it.
        replies = self._meter.ask_all(queries | self._weighting)
        if (weighting := replies.get("weighting", "A")).strip('"').upper() != "A":
            raise self._transport.error(
                f"{self._weighting['weighting']} gave {weighting[:60]!r}; choose A weighting on the instrument"
            )
        return replies

    def _levels(self, replies: dict[str, str]) -> tuple[dict[str, float], int]:
        values, flags = {}, 0
        for name, query in self._measures.items():
            if name in MARKS:
                flags |= MARKS[name] * parse_switch(query, replies[name])
            elif name != "seconds":
                # A quantity's second letter is its weighting.
                weighting = "A" if name == "level" else name[1].upper()
                values[name], marks = parse_level(query, replies[name], weighting)
                flags |= marks
        return values, flags

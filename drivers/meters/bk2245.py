"""The Bruel & Kjaer 2245 and HBK 2255, over their network interface (WebXi)."""

import threading
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Self

from pydantic import Field, SecretStr, model_validator

from drivers.driver import Abilities, Host, Instrument
from drivers.ports import PortDriver, device_of
from drivers.readings import Levels
from drivers.transport import ReplyError, Transport


class Bk2245(PortDriver):
    interval: float = Field(default=1.0, ge=0.1, le=60, strict=True)
    password: SecretStr | None = None

    @model_validator(mode="after")
    def _suits_http(self) -> Self:
        if not self.is_on_a_network:
            raise ValueError("this meter speaks HTTP, even over USB; write 'port' like socket://HOST:80")
        if self.password and self.traffic_log:
            raise ValueError("'traffic_log' would hold the password; take the password off the meter first")
        return self

    def abilities(self) -> Abilities:
        return Abilities(accuracy_class=1, interval_s=self.interval)

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        from drivers.meters.bk2245_link import Link
        from drivers.meters.bk2245_protocol import identity

        if not device_of(transport.port):
            with suppress(ReplyError), closing(Link(transport, threading.Event())) as link:
                return identity(link)
        return None

    def converse(self, transport: Transport, host: Host) -> Iterator[Levels]:
        # Imported here so that loading a site file does not load the HTTP libraries.
        from drivers.meters import bk2245_protocol as protocol
        from drivers.meters.bk2245_intervals import Intervals
        from drivers.meters.bk2245_link import Link

        password = self.password.get_secret_value() if self.password else None
        with closing(Link(transport, host.stop, password)) as link:
            try:
                host.identify(protocol.identity(link))
            except ReplyError as error:
                raise transport.error(
                    f"no 2245 or 2255 answers ({error}); check 'port', and 'password' if it has one"
                ) from None
            try:
                protocol.start(link, transport)
                sequence = protocol.find_laeq(link)
                protocol.open_stream(link, sequence)
                yield from Intervals(sequence, self.interval, transport, host).read(link)
            except ReplyError as error:
                raise transport.error(f"the meter cannot be read: {error}") from None

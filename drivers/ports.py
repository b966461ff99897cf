"""Opens the `port` of a station, through pyserial or pyvisa, and says plainly why when it cannot."""

import errno
import re
import select
import socket
import threading
from abc import abstractmethod
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationInfo, field_validator

from drivers.driver import Driver, Host, Instrument
from drivers.errors import InstrumentError
from drivers.readings import Levels, Samples
from drivers.serial_ports import USB_PREFIX, usb_device
from drivers.traffic import Kind, TrafficLog
from drivers.transport import StopRequestedError, Transport

if TYPE_CHECKING:
    from serial import Serial

_WRITE_TIMEOUT_S = 1.0
_CONNECT_TIMEOUT_MS = 5000
_LONGEST_VISA_READ = 256

_HOST = r"[A-Za-z0-9_][A-Za-z0-9_.-]*"
_DEVICE = re.compile(r"/[^\x00-\x1f]*[^\x00-\x20/]")
_USB = re.compile(rf"{USB_PREFIX}[^\x00-\x20](?:[^\x00-\x1f]*[^\x00-\x20])?")
_SOCKET = re.compile(rf"socket://(?:{_HOST}|\[[0-9A-Fa-f:.]+\]):(?P<number>[0-9]{{1,5}})")
_VISA_SERIAL = re.compile(r"ASRL(?P<device>/(?:(?!::)[^\x00-\x1f])+)::INSTR")
_VISA_SOCKET = re.compile(rf"TCPIP[0-9]*::{_HOST}::(?P<number>[0-9]{{1,5}})::SOCKET")

_BUSY = "in use by another program or station"
_UNREACHABLE = "the host cannot be reached; check its power and the network"
_NO_DEVICE = "no such device; check the cable, and that the instrument is on and in its serial (COM) mode"
_CAUSES = {
    errno.ENOENT: _NO_DEVICE,
    errno.ENODEV: _NO_DEVICE,
    errno.ENXIO: _NO_DEVICE,
    errno.EACCES: "permission denied; add this user to the group that owns the port (dialout on Debian)",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.ENOTTY: "not a serial port",
    errno.EISDIR: "not a serial port",
    errno.ECONNREFUSED: "connection refused; check the port number, and that nothing else is connected",
    errno.EHOSTUNREACH: _UNREACHABLE,
    errno.ENETUNREACH: _UNREACHABLE,
}
_LOST = "connection lost; the instrument was unplugged or switched off, or the link dropped"


class PortDriver(Driver):
    """A driver for an instrument on a serial port or a TCP connection."""

    port: str
    traffic_log: Path | None = None

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str) -> str:
        return check_port(port)

    @field_validator("traffic_log", mode="before")
    @classmethod
    def _beside_the_site_file(cls, name: object, info: ValidationInfo) -> Path | None:
        if name is None:
            return None
        if not isinstance(name, str | Path) or "\0" in str(name) or not Path(name).name.strip():
            raise ValueError('must be the name of a file, like "traffic.log"')
        path = Path(name).expanduser() if str(name).startswith("~/") else Path(name)
        path = Path((info.context or {}).get("folder", "")) / path
        if not path.is_absolute():
            raise ValueError("must be a full path, starting with /")
        return path

    @classmethod
    def probe(cls, transport: Transport) -> Instrument | None:
        """The instrument on this port, if it is this driver's. It changes no setting and starts nothing."""
        return None

    @property
    def baud_rate(self) -> int:
        return 9600

    @property
    def is_on_a_network(self) -> bool:
        return self.port.startswith(("socket:", "TCPIP"))

    def read(self, host: Host) -> Generator[Levels | Samples, None, None]:
        transport = open_port(self.port, self.baud_rate, host.stop)
        with closing(transport), self._logging(transport, host), suppress(StopRequestedError):
            yield from self.converse(transport, host)

    @contextmanager
    def _logging(self, transport: Transport, host: Host) -> Iterator[None]:
        if self.traffic_log is None:
            yield
            return
        keys = self.model_dump(mode="json", exclude={"traffic_log"}, exclude_unset=True, by_alias=True)
        transport.traffic = log = TrafficLog(
            self.traffic_log, {"driver": type(self).__name__, **keys}, host.fault
        )
        cause = "stopped"
        try:
            yield
        except Exception as error:
            cause = str(error)
            raise
        finally:
            log.close(cause)

    @abstractmethod
    def converse(self, transport: Transport, host: Host) -> Iterator[Levels | Samples]:
        """Speak the protocol for ever. A stop request ends it from inside the transport's waits."""


def check_port(port: str) -> str:
    network = _SOCKET.fullmatch(port) or _VISA_SOCKET.fullmatch(port)
    if network and not 1 <= int(network["number"]) <= 65535:
        raise ValueError(f"the TCP port number in {port!r} must be from 1 to 65535")
    if not (network or any(form.fullmatch(port) for form in (_DEVICE, _USB, _VISA_SERIAL))):
        raise ValueError(
            f"{port!r} is not a port; write it like /dev/ttyACM0, usb:SERIAL, socket://HOST:PORT, "
            "ASRL/dev/ttyACM0::INSTR or TCPIP::HOST::PORT::SOCKET"
        )
    return port


def device_of(port: str) -> str | None:
    """The device file that a port names at this moment. None for one on a network."""
    if port.startswith(USB_PREFIX):
        return usb_device(port)
    if serial := _VISA_SERIAL.fullmatch(port):
        return serial["device"]
    return port if _DEVICE.fullmatch(port) else None


def open_port(port: str, baud_rate: int, stop: threading.Event) -> Transport:
    kind = _VisaTransport if port.startswith(("ASRL", "TCPIP")) else _SerialTransport
    with _explained(port, "cannot be opened"):
        return kind(port, baud_rate, stop)


@contextmanager
def _explained(port: str, otherwise: str) -> Iterator[None]:
    # Between them the libraries raise OSError, termios.error, ValueError and even bare Exception.
    try:
        yield
    except InstrumentError:
        raise
    except Exception as error:
        raise InstrumentError(f"{port}: {_known_cause(error) or f'{otherwise} ({error})'}") from error


def _known_cause(error: BaseException | None) -> str | None:
    """The libraries wrap the system's error in their own, so follow the chain."""
    while error is not None:
        if isinstance(error, socket.gaierror):
            return "the host name is not known; check its spelling and the network"
        if isinstance(error, TimeoutError):
            return _UNREACHABLE
        if error.args and isinstance(error.args[0], int) and error.args[0] in _CAUSES:
            return _CAUSES[error.args[0]]
        error = error.__context__
    return None


def _open_serial(port: str, baud_rate: int) -> "Serial":
    import serial

    return serial.serial_for_url(port, baud_rate, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)


class _SerialTransport(Transport):
    def __init__(self, port: str, baud_rate: int, stop: threading.Event) -> None:
        super().__init__(port, stop)
        device = device_of(port)
        with ExitStack() as opened:
            self._serial = opened.enter_context(_open_serial(device or port, baud_rate))
            # The system hands a freed name to the next device that is plugged in.
            if device_of(port) != device:
                raise self.error("it was plugged in again while it was being opened")
            opened.pop_all()

    def write(self, data: bytes) -> None:
        self._note(Kind.SENT, data)
        with _explained(self.port, _LOST):
            self._serial.write(data)

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    def _receive(self, wait_s: float) -> bytes:
        # pyserial's own time-out waits for the whole count, and changing it reconfigures the port.
        with _explained(self.port, _LOST):
            select.select([self._serial], [], [], wait_s)
            return self._serial.read(4096)


class _VisaTransport(Transport):
    def __init__(self, port: str, baud_rate: int, stop: threading.Event) -> None:
        import pyvisa

        super().__init__(port, stop)
        serial = _VISA_SERIAL.fullmatch(port)
        with ExitStack() as opened:
            if serial:
                # pyvisa-py takes no lock, and its opening would discard the input of whoever has one.
                opened.enter_context(_open_serial(serial["device"], baud_rate))
            # The manager is shared by every station, so it is never closed.
            manager: Any = pyvisa.ResourceManager("@py")
            self._resource = manager.open_resource(port, open_timeout=_CONNECT_TIMEOUT_MS)
            opened.callback(self._resource.close)
            self._link = self._resource.visalib.sessions[self._resource.session].interface
            self._is_serial = bool(serial)
            if serial:
                self._resource.baud_rate = baud_rate
            self._opened = opened.pop_all()

    def write(self, data: bytes) -> None:
        self._note(Kind.SENT, data)
        with _explained(self.port, _LOST):
            self._resource.timeout = _WRITE_TIMEOUT_S * 1000
            self._resource.write_raw(data)

    def close(self) -> None:
        with suppress(OSError):
            self._opened.close()

    def _receive(self, wait_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        with _explained(self.port, _LOST):
            # A read that times out loses what it had, so never ask for more than is there, or one byte.
            count = self._resource.bytes_in_buffer or 1 if self._is_serial else _waiting(self._link, wait_s)
            if self._is_serial and count > _LONGEST_VISA_READ:
                # pyvisa-py reads a serial port a byte at a time, and would fall behind a digitiser.
                return bytes(self._link.read(count))
            self._resource.timeout = max(wait_s * 1000, 1)
            try:
                return bytes(self._resource.read_bytes(count))
            except VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                return b""


def _waiting(connection: socket.socket, wait_s: float) -> int:
    """Bytes ready to read. Left to itself, pyvisa-py takes a closed connection for a quiet one, and spins."""
    if not select.select([connection], [], [], wait_s)[0]:
        return 0
    if not (data := connection.recv(4096, socket.MSG_PEEK)):
        raise ConnectionError("closed by the other end")
    return len(data)

"""Finds the instruments on this computer. Only `probe` opens a port, and nothing searches a network."""

import os
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from inspect import getattr_static

from pydantic import ValidationError

from drivers.errors import InstrumentError
from drivers.ports import PortDriver, device_of, open_port
from drivers.registry import driver_class, driver_names
from drivers.serial_ports import USB_PREFIX, holder_of, serial_ports
from drivers.toml_keys import toml_keys
from drivers.transport import ReplyError

# Only what belongs to one instrument. The DT-8852 has the id of a bridge chip that is in countless devices.
_BY_USB_ID = {"1a2b:0004": "xl2", "0a59:0143": "nsrt"}
_BY_PRODUCT = {"NSRT_mk3_Dev": "nsrt"}
# The DT-8852 takes single bytes of other protocols for presses of its keys, so it is listened for first.
# Meters with a driver of their own may answer SCPI's question too, so that comes last.
_PROBING_ORDER = {"cem-dt8852": -1, "scpi": 1}
# Bridge chips leave the factory numbered like 0001, so the next one plugged in could answer to it.
_OWN_SERIAL_NUMBER = re.compile(r"(?!0*1?$)[A-Za-z0-9][A-Za-z0-9._-]{3,}")


@dataclass(frozen=True, slots=True)
class Device:
    """`port` is the best name for it in a site file. `driver` is None where it is not recognised."""

    kind: str
    port: str
    description: str = ""
    device: str | None = None
    visa: str | None = None
    usb_id: str | None = None
    driver: str | None = None

    def station_keys(self) -> str:
        """The lines of a `[[station]]` block for a device that is recognised."""
        assert self.driver
        fields = driver_class(self.driver).model_fields
        needed = [field.alias or name for name, field in fields.items() if field.is_required()]
        rest = "".join(f"# This driver also needs '{key}'.\n" for key in needed if key != "port")
        return toml_keys(driver=self.driver, port=self.port) + rest


def serial_devices() -> list[Device]:
    """With their VISA names. pyvisa-py's own list is not asked for: whatever the query, it broadcasts."""
    ports = serial_ports()
    uses = Counter(port.serial_number.casefold() for port in ports)
    devices = []
    for port in ports:
        is_own = uses[port.serial_number.casefold()] == 1 and _OWN_SERIAL_NUMBER.fullmatch(port.serial_number)
        name = USB_PREFIX + port.serial_number if is_own else port.device
        driver = _BY_USB_ID.get(port.usb_id) or _BY_PRODUCT.get(port.product)
        visa = f"ASRL{port.device}::INSTR"
        devices.append(Device("serial", name, port.product, port.device, visa, port.usb_id or None, driver))
    return devices


def audio_devices() -> list[Device]:
    """The inputs that are free. One that a daemon is recording from may be missing."""
    try:
        import sounddevice
    except OSError as error:
        raise InstrumentError(
            f"audio inputs cannot be listed: {error}; install it (Debian package libportaudio2)"
        ) from error
    return [
        Device("audio", each["name"], f"input channels: {each['max_input_channels']}")
        for each in sounddevice.query_devices()
        if each["max_input_channels"] > 0
    ]


def probing_drivers() -> dict[str, type[PortDriver]]:
    """Those that can ask an instrument what it is. A broken plug-in is left out."""
    found = {}
    for name in driver_names():
        with suppress(ValueError):
            kind = driver_class(name)
            if issubclass(kind, PortDriver) and _has_a_probe(kind):
                found[name] = kind
    return found


def _has_a_probe(kind: type[PortDriver]) -> bool:
    return getattr_static(kind, "probe") is not getattr_static(PortDriver, "probe")


def probe(port: str, only: str | None = None) -> Device | None:
    """Asks in each driver's protocol, at its default baud rate, until one is answered."""
    path = device_of(port)
    if path and (holder := holder_of(path)):
        raise InstrumentError(f"{port}: in use by {holder}, so it was not probed")
    device = Device("serial" if path else "network", port, device=path)
    if path:
        device = next((each for each in serial_devices() if each.device == os.path.realpath(path)), device)
    for name, driver in _worth_asking(port, only, device.driver):
        with closing(open_port(port, driver.baud_rate, threading.Event())) as line, suppress(ReplyError):
            if instrument := driver.probe(line):
                return replace(device, description=str(instrument), driver=name)
    return None


def _worth_asking(port: str, only: str | None, recognised: str | None) -> Iterator[tuple[str, PortDriver]]:
    kinds = probing_drivers()
    names = sorted(kinds, key=lambda name: _PROBING_ORDER.get(name, 0))
    if only:
        names = [only]
    elif recognised:
        # It is spared the other protocols' bytes. A variant, such as xl2-vibration, shares its protocol.
        names = [name for name in names if name == recognised or name.startswith(f"{recognised}-")]
    for name in names:
        try:
            driver = kinds[name](port=port)
        except ValidationError as invalid:
            if any(error["type"] != "missing" for error in invalid.errors()):
                # It is never on this kind of port.
                continue
            driver = kinds[name].model_construct(port=port)
        yield name, driver

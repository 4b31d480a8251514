"""What instruments report."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core import units
from ..core.messages import Message, prefixed
from .errors import SensorFaultError

Quantity = Literal["pressure", "temperature", "resistance", "density", "period", "flow", "volume"]
DIMENSIONS: dict[str, units.Dimension] = {
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
    "density": units.DENSITY,
    "flow": units.FLOW,
    "volume": units.VOLUME,
    "period": units.TIME,
}
SENSOR_FAULT = "sensor-fault"

# A vented transducer may read below vacuum by its zero error: 0.5 % of a 140 MPa range is 0.7 MPa.
_LOWEST_PRESSURE = -1e6


@dataclass(frozen=True)
class Reading:
    """One value from an instrument. A fault has a message and no value.

    Attributes:
        quantity: `pressure`, `temperature`, `resistance`, `density`, `period`, `flow` or `volume`.
        value: In SI, and a pressure is absolute. None after a fault.
        time: When it was read, in seconds since 1970 on the rig's clock.
        message: The fault, or a warning about the value.
    """

    quantity: Quantity
    value: float | None
    time: float
    message: str = ""

    def __post_init__(self) -> None:
        if self.value is None:
            return
        if not math.isfinite(self.value) or (self.quantity == "temperature" and self.value <= 0):
            fault = self.message or Message(SENSOR_FAULT, "the sensor is broken or out of its range")
        elif self.quantity == "pressure" and self.value < _LOWEST_PRESSURE:
            words = f"it reads {self.value / 1e6:.4g} MPa, far below vacuum"
            fault = Message("below-vacuum", words, "check the sensor and its zero")
        else:
            return
        object.__setattr__(self, "value", None)
        object.__setattr__(self, "message", fault)

    @property
    def status(self) -> Literal["ok", "warning", "fault"]:
        """`fault` without a value, `warning` with a value and a message, and otherwise `ok`."""
        return "fault" if self.value is None else "warning" if self.message else "ok"

    def require(self) -> float:
        """Return the value in SI.

        Raises:
            SensorFaultError: The reading has none.
        """
        if self.value is None:
            raise SensorFaultError(prefixed(f"no {self.quantity} reading: ", self.message))
        return self.value


@dataclass(frozen=True)
class Identity:
    """What an instrument says it is. What it does not tell is empty.

    Attributes:
        model: The name of its model.
        serial_number: By which calibration records are matched to it.
        firmware: The version of its firmware.
    """

    model: str
    serial_number: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        parts = {"": self.model, "serial number ": self.serial_number, "firmware ": self.firmware}
        return ", ".join(label + part for label, part in parts.items() if part)


@dataclass(frozen=True)
class Snapshot:
    """All that an instrument shows at a glance: its readings, its state in words, and any fault."""

    readings: tuple[Reading, ...] = ()
    state: str = ""
    fault: str = ""


@dataclass(frozen=True)
class PumpStatus:
    """`volume` is as the pump counts it: for a single syringe, what is left in it.

    `full` says whether its piston is where a refill ends, and is None for a pump that does not tell.
    `empty` says that it stopped at the other end of its stroke.
    """

    pressure: Reading
    flow: Reading
    volume: Reading
    state: Literal["stopped", "running", "refilling"]
    fault: str = ""
    full: bool | None = None
    empty: bool = False


@dataclass(frozen=True)
class DoseStatus:
    """`moved` is the volume of the latest dose so far, in either direction."""

    moved: Reading
    running: bool
    fault: str = ""


@dataclass(frozen=True)
class ThermostatStatus:
    set_point: float
    running: bool
    time: float
    fault: str = ""


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture from a camera.

    Attributes:
        pixels: A grey (rows, columns) array.
        time: When it was taken, in seconds since 1970 on the rig's clock.
        source: Its file, if it had one.
    """

    pixels: np.ndarray
    time: float
    source: str = ""

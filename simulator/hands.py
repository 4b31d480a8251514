"""The virtual operator's work at dials, screw pumps and hand valves."""

import math
from collections.abc import Callable
from typing import Any, cast

from scipy.optimize import brentq

from ..instrument import RigFile
from ..instrument.drivers.described import unit_of
from ..instrument.task import Task
from .cell import Cell
from .dosing_line import ValveLine
from .emulators.mechanisms import Heater
from .needle_drop import NeedleDrop

# A hand grows a drop in about this many seconds, and takes this long to stop when told.
_GROWTH_TIME, _REACTION = 30.0, 1.0
# A vibrating tube's period when empty, and the density that weighs as much as the tube itself.
_EMPTY_PERIOD, _TUBE_DENSITY = 2.5e-3, 9000.0


def period_of(density: float, record: Any, temperature: float, pressure: float) -> float:
    """Return the period in s of the tube that a calibration `record` describes, or else of a typical one."""
    if record is None:
        return _EMPTY_PERIOD * math.sqrt(1 + density / _TUBE_DENSITY)

    def excess(period: float) -> float:
        return record.density(record.fit.values, period, temperature, pressure) - density

    return cast(float, brentq(excess, record.period0_s / 2, record.period0_s * 2, xtol=1e-15))


class VirtualHands:
    """`dials` gives the true SI value at each manual instrument, by its name."""

    def __init__(self, file: RigFile, cell: Cell, drop: NeedleDrop, sleep: Callable[[float], None]) -> None:
        self.dials: dict[str, Callable[[], float]] = {}
        self.heater, self.valve = Heater(), ""
        self.holds_pressure = True
        """Whether they go on making up for gas that dissolves."""
        self._file, self._cell, self._drop, self._sleep = file, cell, drop, sleep
        self._is_open, self._dose = False, 0.0
        self._held: float | None = None
        self._line = ValveLine(lambda: self._is_open)

    def read(self, name: str) -> str:
        """Return what a dial shows, as it would be typed."""
        settings = self._file.instruments[name].settings
        unit = unit_of(settings, self._file.atmosphere)
        return f"{unit.from_si(self.dials[name]()):.{8 if settings.measures == 'period' else 5}g}"

    def do(self, task: Task) -> None:
        if task.kind == "set":
            self._set(*task.subject)
        elif task.kind == "grow":
            self._line.flow, self._is_open = self._drop.usual_volume() / _GROWTH_TIME, True
        elif task.kind == "shut":
            self._sleep(_REACTION)
            self.let_go()
        elif task.kind == "shed":
            self._drop.knock()

    def let_go(self) -> None:
        self._is_open = False

    def step(self, seconds: float) -> float:
        """Return the volume that has reached the needle."""
        if self._held and self.holds_pressure:
            self._cell.contents.pressure = self._held
        dose, self._dose = self._dose, 0.0
        return dose + self._line.step(seconds)

    def _set(self, what: str, value: Any) -> None:
        cell = self._cell
        if value is None:
            return
        if what == "pressure_pump":
            cell.contents.pressure = self._held = value
            if not self.holds_pressure:
                cell.contents.saturation = value
        elif what == "thermostat" and isinstance(value, bool):
            self.heater.running = value
        elif what == "thermostat":
            self.heater.set_point = value
        elif what == "cell":
            cell.temperature = cell.bath_temperature = value
        elif what == "valve":
            self.valve = str(value).upper()
        elif what == "dosing_pump":
            self._dose += value

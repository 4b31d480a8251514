"""Reaching a temperature and a pressure, and waiting until the cell is at equilibrium there."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from ...core import PendropError
from ...core.messages import Message
from ...instrument import Reading
from ..planning.dry_run import TEMPERATURE_MARGIN, highest_pressure
from ..planning.plan import Stability
from ..safety.control import Control, SkippedError
from ..safety.hazards import allowed_disagreement
from ..safety.steadiness import Window
from ..safety.supervisor import Supervisor
from .cell_sensors import TUBES, CellSensors
from .pressure import Pressuriser, instruct
from .prompts import Task

# A larger gap between the thermostat and the cell is more likely a probe out of its well.
_LARGEST_TRIM = 5.0
_NEAR = 1.0
_CLOSE_TO_LIMIT = 0.9
_SAMPLES_IN_WINDOW = 30
# A cell lags behind its bath. In windows: how far its drift is carried on, and the longest wait for a trim.
_FORESIGHT, _LONGEST_LAG = 3.0, 6.0


class UnsteadyError(PendropError):
    """Equilibrium did not come in time, and the plan says to stop then."""


@dataclass
class _Signal:
    """A quantity that must come to rest; with a `trim`, also within `tolerance` of its `target`."""

    name: str
    unit: tuple[str, float]
    read: Callable[[], Reading | None]
    drift: float
    scatter: float
    target: float = 0.0
    tolerance: float = math.inf
    trim: Callable[[float], bool] | None = None
    lags: bool = False
    window: Window = field(default_factory=lambda: Window(1.0))
    _trimmed: tuple[float, float] | None = None
    """The time of the latest trim, and the offset that it was to remove."""

    def complaint(self) -> str:
        """Take a reading, correct the set point if that is due, and return what is not yet steady."""
        if reading := self.read():
            self.window.add(reading.time, reading.require())
        if reading is None or (trend := self.window.trend()) is None:
            return f"the {self.name} has not been watched for a whole window"
        offset = trend.mean - self.target
        if self.trim and self._needs_trim(reading.time, offset, trend.drift) and self.trim(-offset):
            self._trimmed = reading.time, offset
            self.window.clear()
            return f"the {self.name} is {self.shown(offset)} off"
        if abs(trend.drift) > self.drift:
            return f"the {self.name} drifts by {self.shown(trend.drift)} in a window"
        if trend.scatter > self.scatter:
            return f"the {self.name} scatters by {self.shown(trend.scatter)}"
        if abs(offset) > self.tolerance:
            return f"the {self.name} is {self.shown(offset)} off"
        if self.lags and abs(offset + _FORESIGHT * trend.drift) > self.tolerance:
            return f"the {self.name} is drifting out of its tolerance"
        return ""

    def _needs_trim(self, now: float, offset: float, drift: float) -> bool:
        if abs(offset) <= self.tolerance / 2:
            return False
        if not self.lags:
            return abs(drift) <= max(self.drift, abs(offset) / 5)
        # Just after a trim the cell stands as still as at rest, and a second trim would make it swing.
        then, before = self._trimmed or (-math.inf, offset)
        has_followed = offset / before < 0.5 or now - then > _LONGEST_LAG * self.window.span
        # What it would still gain by itself must not be trimmed away as well.
        return has_followed and -0.04 <= drift / offset <= 0.2

    def shown(self, value: float) -> str:
        return f"{abs(value) / self.unit[1]:.3g} {self.unit[0]}"


class Equilibrator:
    """Steers the cell by its own calibrated sensors, so that no error of the pump or the bath counts."""

    def __init__(
        self,
        supervisor: Supervisor,
        control: Control,
        sensors: CellSensors,
        pump: Pressuriser,
        stability: Stability,
    ) -> None:
        self._supervisor, self._rig, self._control = supervisor, supervisor.rig, control
        self._sensors, self._pump, self._stability = sensors, pump, stability
        self._tick = max(supervisor.interval, stability.window / _SAMPLES_IN_WINDOW)
        self.temperature: float | None = None
        self.pressure: float | None = None
        self._temperature_trim = self._pressure_trim = 0.0
        self._settled: list[tuple[_Signal, float]] = []

    def set_temperature(self, temperature: float) -> None:
        self._control.check()
        self._supervisor.check()
        self._temperature_trim = 0.0
        if self._rig.has("thermostat"):
            self._control.ride_out(partial(self._rig.thermostat.set_temperature, temperature))
            self._control.ride_out(self._rig.thermostat.start)
        else:
            instruct(
                self._rig, Task.of(f"bring the cell to {temperature:.2f} K", "set", ("cell", temperature))
            )
        self.temperature = temperature

    def reach_temperature(self, temperature: float, *, pressure: float | None = None) -> None:
        """Return when the cell is near `temperature`, or comes no nearer. `settle` judges the rest.

        If heating lifts a cell that no pump holds close to the rig's limit, it is brought to `pressure`.
        """
        self.set_temperature(temperature)
        if not self._rig.has_automatic("cell_temperature"):
            if self._rig.has("thermostat") and self._rig.has("cell_temperature"):
                words = f"wait until {self._rig.cell_temperature.name} is steady near {temperature:.2f} K"
                instruct(self._rig, Task.of(words, "set", ("cell", temperature)))
            return
        window, close = Window(self._stability.window), _CLOSE_TO_LIMIT * highest_pressure(self._rig.file)
        with self._supervisor.allowing("fall") if self._is_warmer(temperature) else contextlib.nullcontext():
            for _ in self._control.ticks(self._tick, self._stability.timeout):
                self._pump.keep_supplied()
                self._pump.give_way()
                is_free = self._pump.is_automatic and self._pump.set_point is None
                if pressure and is_free and self.is_above(max(pressure, close)):
                    self.reach_pressure(pressure)
                if reading := self._sensors.temperature():
                    window.add(reading.time, reading.require())
                    trend = window.trend()
                    if abs(reading.require() - temperature) < _NEAR or (trend and abs(trend.drift) < 0.1):
                        return

    def reach_pressure(self, pressure: float) -> None:
        self._pump.go_to(pressure + self._pressure_trim)
        self.pressure = pressure

    def is_above(self, pressure: float) -> bool:
        reading = self._sensors.pressure()
        return reading is not None and reading.require() > pressure

    def settle(self, *, volume_drift: float | None = None) -> str:
        """Wait for equilibrium. On a time-out, return a doubt to record, or raise, as the plan says.

        With `volume_drift`, the pump's volume must rest too, and the pressure may rest anywhere.
        """
        rules, complaints = self._stability, []
        signals, self._settled = self._signals(volume_drift), []
        # With no pump to hold it, the pressure falls as gas dissolves; nor can any pump feed a leak.
        with contextlib.nullcontext() if self._pump.is_automatic else self._supervisor.allowing("fall"):
            for elapsed in self._control.ticks(self._tick, rules.timeout):
                if self._pump.keep_supplied():
                    signals = self._signals(volume_drift)
                complaints = [complaint for signal in signals if (complaint := signal.complaint())]
                if not complaints and elapsed >= rules.window:
                    self._settled = [(each, trend.mean) for each in signals if (trend := each.window.trend())]
                    return ""
        doubt = Message("unsettled", f"no equilibrium in {rules.timeout / 60:g} min", "; ".join(complaints))
        if rules.on_timeout == "measure":
            return doubt
        raise (SkippedError if rules.on_timeout == "skip" else UnsteadyError)(doubt)

    def departures(self) -> list[str]:
        """Return a doubt for a temperature or pressure that has left the equilibrium that `settle` found."""
        rules = self._stability
        allowed = {"temperature": rules.temperature_tolerance, "pressure": rules.pressure_tolerance}
        return [
            Message(
                f"{signal.name}-departed",
                f"it was captured {signal.shown(gap)} from the equilibrium",
                f"look at the {signal.name}'s history",
            )
            for signal, mean in self._settled
            if signal.name in allowed and (reading := signal.read())
            if abs(gap := reading.require() - mean) > allowed[signal.name] + 3 * signal.scatter
        ]

    def stop_heating_up(self) -> float | None:
        """Hold a cell that is still far below its set point where it is, and return that temperature.

        With the pump stopped, further heating would raise the pressure, and nobody would be watching.
        """
        if not (self.temperature and self._rig.has_automatic("thermostat")):
            return None
        # A new set point would restart a controller that has no switch.
        if (off_above := self._supervisor.off_above) is not None and self.temperature > off_above:
            return None
        found = (self._supervisor.reading(role, "temperature") for role in ("cell_temperature", "thermostat"))
        present = next((reading.require() for reading in found if reading), math.inf)
        if present > self.temperature - _NEAR:
            return None
        present = max(present, self._rig.file.limits.min_temperature or 0.0)
        self._rig.thermostat.set_temperature(present)
        return present

    def _signals(self, volume_drift: float | None) -> list[_Signal]:
        rules, sensors, signals = self._stability, self._sensors, []
        if self._rig.has_automatic("cell_temperature"):
            limits = rules.temperature_drift, rules.temperature_scatter
            signals.append(signal := _Signal("temperature", ("K", 1.0), sensors.temperature, *limits))
            if self._rig.has_automatic("thermostat") and self.temperature:
                signal.target, signal.tolerance = self.temperature, rules.temperature_tolerance
                signal.trim, signal.lags = self._trim_temperature, True
        if self._rig.has_automatic("cell_pressure"):
            limits = rules.pressure_drift, rules.pressure_scatter
            signals.append(signal := _Signal("pressure", ("kPa", 1e3), sensors.pressure, *limits))
            if self._pump.is_automatic and self.pressure and volume_drift is None:
                signal.target, signal.tolerance = self.pressure, rules.pressure_tolerance
                signal.trim = self._trim_pressure
        for role in filter(sensors.tells_density, TUBES if volume_drift is None else ()):
            limits, name = (rules.density_drift, rules.density_scatter), role.replace("_", " phase's ")
            signals.append(_Signal(name, ("kg/m³", 1.0), partial(sensors.density, role), *limits))
        if volume_drift is not None:
            read = partial(self._supervisor.reading, "pressure_pump", "volume")
            signals.append(_Signal("pump's volume", ("µL", 1e-9), read, volume_drift, volume_drift))
        for signal in signals:
            signal.window = Window(rules.window)
        return signals

    def _is_warmer(self, temperature: float) -> bool:
        reading = self._sensors.temperature()
        return reading is not None and reading.require() > temperature

    def _trim_temperature(self, change: float) -> bool:
        limits, trim = self._rig.file.limits, self._temperature_trim + change
        wanted = (self.temperature or 0.0) + trim
        highest = (limits.max_temperature or math.inf) - TEMPERATURE_MARGIN
        if abs(change) < self._rig.thermostat.set_point_step / 2 or abs(trim) > _LARGEST_TRIM:
            return False
        if not (limits.min_temperature or 0.0) <= wanted <= highest:
            return False
        self._control.ride_out(partial(self._rig.thermostat.set_temperature, wanted))
        self._temperature_trim = trim
        return True

    def _trim_pressure(self, change: float) -> bool:
        if abs(self._pressure_trim + change) > allowed_disagreement(
            self._supervisor.safety, self.pressure or 0
        ):
            return False
        self._pressure_trim += change
        self._pump.trim(change)
        return True

"""The rules by which the supervisor judges a rig's readings. They touch no instrument."""

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from ...core.messages import Message, kind_of
from ...core.units import ICE_POINT
from ...instrument import PressurePump, Rig
from ...instrument.pumps import ML_PER_MIN, RAN_EMPTY
from ...instrument.reading import Quantity, Reading
from ...instrument.rig import Report
from ...instrument.roles import WARM_ROOM
from ..planning.plan import Safety
from .signs_of_life import Pulse
from .steadiness import Window

Cause = Literal[
    "over-pressure", "over-temperature", "leak", "sensor", "pump", "disagreement", "supervisor", "request"
]
Allowance = Literal["fall", "isolated"]
Reports = Mapping[str, tuple[float, Report]]

WATCHED_ROLES = (
    "cell_pressure",
    "cell_temperature",
    "pressure_pump",
    "thermostat",
    "heavy_density",
    "light_density",
)
FROZEN_SENSOR = "sensor-frozen"
_POLLS_OF_GRACE = 3.5
# A slow instrument, busy with the procedure's commands, may take this many times as long for a reading.
_BUSY = 6.0
_FALL_WINDOW = 30.0
_DISAGREEMENT_SHARE = 0.02
_PRESSURES_KEPT = 16
# Gas that dissolves draws less and less from the pump; a leak does not.
_STEADY_FLOW = 0.8
_STANDING_PRESSURE = 0.005
_COOLING = 0.5  # K over the time of a leak
# What shows a sensor to be stuck: the least change of another instrument, and the time allowed to follow it.
_PUMP_MOVED, _PRESSURE_LAG = 50e3, 60.0
_BATH_MOVED, _CELL_LAG = 1.0, 600.0
_CELL_WARMED, _PRESSURE_MOVED = 2.0, 1e6
_PULSES: dict[str, tuple[tuple[Quantity, ...], float]] = {
    "cell_pressure": (("pressure",), 0.1e6),
    "cell_temperature": (("temperature",), 1.0),
    "heavy_density": (("density", "period"), 0.0),
    "light_density": (("density", "period"), 0.0),
}
"""The quantities that each of the cell's sensors is there for, and the coarsest step that it may have."""
_RUNNING_AWAY = 5.0  # K that a cell gains after an over-pressure
_VENTED = 0.1e6  # Pa above the atmosphere, within which a transducer's zero may lie


@dataclass(frozen=True)
class Alarm:
    time: float
    cause: Cause
    message: str


def reading_in(report: Report, quantity: Quantity) -> Reading | None:
    return next((r for r in report.snapshot.readings if r.quantity == quantity and r.value is not None), None)


def is_vented(rig: Rig, pressure: float) -> bool:
    return pressure < rig.file.atmosphere + _VENTED


def is_shut_off(valve: Report, valve_open: str) -> bool:
    """Return whether the isolation valve is known to part the pump from the cell."""
    return valve.snapshot.state not in ("", f"at {valve_open}")


def allowed_disagreement(safety: Safety, pressure: float) -> float:
    """Return by how much the pump and the transducer may differ."""
    return max(safety.disagreement, _DISAGREEMENT_SHARE * pressure)


class Hazards:
    """Call `beyond_limits` with each report, and `developing` once in each `interval`."""

    def __init__(self, rig: Rig, safety: Safety, interval: float, valve_open: str) -> None:
        self._rig, self._safety, self._valve_open = rig, safety, valve_open
        self._grace = max(safety.stale_after, _POLLS_OF_GRACE * interval)
        roles = rig.file.roles
        self._roles = {role: name for role, name in roles.items() if not rig.instruments[name].needs_operator}
        watched = [self._roles[role] for role in WATCHED_ROLES if role in self._roles]
        self._last_sound = dict.fromkeys(watched, rig.clock.now())
        self._interval, self._judged = interval, rig.clock.now()
        self._pump_faults: dict[str, str] = {}
        self._pressures = {name: deque[Reading](maxlen=_PRESSURES_KEPT) for name in rig.instruments}
        self._disagreeing_since: float | None = None
        self._fall = Window(_FALL_WINDOW)
        self._held, self._flows = Window(safety.leak_time), Window(safety.leak_time)
        self._warmth = Window(safety.leak_time)
        self._pulses = {role: Pulse(step) for role, (_, step) in _PULSES.items() if role in self._roles}
        self._outrun: set[str] = set()
        self._coolest: float | None = None
        """The cell's lowest temperature since an over-pressure, once there was one."""

    def beyond_limits(self, name: str, report: Report) -> Iterator[tuple[Cause, str]]:
        limits = self._rig.file.limits
        is_sound = not report.problems or (self._is_pump(name) and reading_in(report, "pressure"))
        if is_sound and name in self._last_sound:
            self._last_sound[name] = self._rig.clock.now()
        if pressure := reading_in(report, "pressure"):
            self._pressures[name].append(pressure)
        for role, pulse in self._pulses.items():
            own = (reading_in(report, quantity) for quantity in _PULSES[role][0] if self._roles[role] == name)
            if reading := next(filter(None, own), None):
                pulse.add(reading.time, reading.require())
        for reading in report.snapshot.readings:
            value = reading.value or 0.0
            if reading.quantity == "pressure" and limits.max_pressure and value > limits.max_pressure:
                shown = f"{value / 1e6:.2f} MPa, above the limit of {limits.max_pressure / 1e6:g} MPa"
                self._coolest = self._coolest or math.inf
                yield "over-pressure", f"over-pressure: {name} reads {shown}: vent the cell with care"
            hottest = limits.max_temperature
            if reading.quantity == "temperature" and hottest and value > hottest:
                shown = f"{value - ICE_POINT:.1f} °C, above the limit of {hottest - ICE_POINT:g} °C"
                yield "over-temperature", f"over-temperature: {name} reads {shown}: check the heating"
        if self._is_pump(name) and not report.error:
            # A fault from before, or an empty cylinder, is for the next start or refill to clear.
            fault = report.snapshot.fault
            if fault and fault != self._pump_faults.get(name, fault) and kind_of(fault) != RAN_EMPTY:
                yield "pump", f"{name} reports a fault ({fault}): look at the pump"
            self._pump_faults[name] = fault

    def developing(self, latest: Reports, allowed: Collection[Allowance]) -> Iterator[tuple[Cause, str]]:
        yield from self._stale(latest)
        cell, pump, valve, probe, bath = (
            latest.get(self._roles.get(role, ""), (0.0, Report()))[1]
            for role in (
                "cell_pressure",
                "pressure_pump",
                "isolation_valve",
                "cell_temperature",
                "thermostat",
            )
        )
        if temperature := reading_in(probe, "temperature") or reading_in(bath, "temperature"):
            self._warmth.add(temperature.time, temperature.require())
            yield from self._running_away(temperature.require(), bath)
        is_shut = "isolated" in allowed or is_shut_off(valve, self._valve_open)
        is_pumping = pump.snapshot.state == "running" and not is_shut
        pressure = reading_in(cell, "pressure") or (None if is_shut else reading_in(pump, "pressure"))
        pushing = reading_in(pump, "pressure") if is_pumping else None
        enclosed = temperature if is_shut and "isolated" not in allowed else None
        yield from self._stuck(pressure, pushing, enclosed, reading_in(bath, "temperature"))
        if pressure is not None:
            yield from self._disagreement(pressure, pushing)
            flow = reading_in(pump, "flow") if is_pumping else None
            yield from self._falling(pressure, "fall" in allowed or (flow is not None and flow.require() < 0))
            yield from self._making_up(pressure, flow)

    def doubts(self) -> dict[str, Message]:
        """Return words on each sensor, by role, that has not shown that it is alive."""
        found = {}
        for role, pulse in self._pulses.items():
            if not pulse.has_lived:
                code, cause = "sensor-unproven", "has hardly changed its number since the start"
            elif pulse.has_frozen(self._interval, can_halt=role == "cell_pressure") or role in self._outrun:
                code, cause = FROZEN_SENSOR, "has come to repeat one number"
            else:
                continue
            found[role] = Message(code, f"{self._roles[role]} {cause}, and may be stuck", "check it")
        return found

    def _running_away(self, temperature: float, bath: Report) -> Iterator[tuple[Cause, str]]:
        """An over-pressure leaves a thermostat on that is set to cool, but it may be the one that heats."""
        if self._coolest is None:
            return
        self._coolest = min(self._coolest, temperature)
        is_warming = temperature > max(self._coolest + _RUNNING_AWAY, WARM_ROOM)
        if is_warming and bath.snapshot.state.startswith("running"):
            shown = f"{temperature - ICE_POINT:.1f} °C after its over-pressure"
            yield "over-temperature", f"over-temperature: the cell has warmed to {shown}: check the heating"

    def _stuck(
        self, pressure: Reading | None, pump: Reading | None, enclosed: Reading | None, bath: Reading | None
    ) -> Iterator[tuple[Cause, str]]:
        """`pump` is its pressure while it runs into the cell, and `enclosed` a shut cell's temperature."""

        def outrun_for(role: str, witness: str, shown: Reading | None, least: float, gain: float) -> float:
            if role not in self._pulses or self._roles[role] == self._roles.get(witness):
                return 0.0
            return self._pulses[role].outrun_for(witness, shown, least, gain)

        def alarm(role: str, change: str) -> tuple[Cause, str]:
            return "sensor", f"{self._roles[role]} repeats one number though {change}: it may be stuck"

        if outrun_for("cell_pressure", "pressure_pump", pump, _PUMP_MOVED, 1.0) > _PRESSURE_LAG:
            yield alarm("cell_pressure", "the pump's pressure has moved, through a line that should be open")
        is_own_sensor = self._roles.get("cell_pressure") != self._roles.get("pressure_pump")
        if pressure and is_own_sensor and not is_vented(self._rig, pressure.require()):
            # Of all fillings, an ideal gas gains least by warming.
            gain = pressure.require() / enclosed.require() if enclosed else 0.0
            if outrun_for("cell_pressure", "cell_temperature", enclosed, _CELL_WARMED, gain) > _PRESSURE_LAG:
                yield alarm("cell_pressure", "the shut cell's temperature has moved")
        if outrun_for("cell_temperature", "thermostat", bath, _BATH_MOVED, 1.0) > _CELL_LAG:
            yield alarm("cell_temperature", "the thermostat's temperature has moved")
        # A density may happen not to change with pressure, so this is only a doubt.
        tubes = ("heavy_density", "light_density")
        self._outrun = {r for r in tubes if outrun_for(r, "cell_pressure", pressure, _PRESSURE_MOVED, 1.0)}

    def _stale(self, latest: Reports) -> Iterator[tuple[Cause, str]]:
        now = self._rig.clock.now()
        late, self._judged = now - self._judged - self._interval, now
        for name, sound in self._last_sound.items():
            if late > self._grace / 3:
                # While the computer itself stood still, no instrument was asked.
                sound = self._last_sound[name] = min(sound + late, now)
            problems = latest[name][1].problems if name in latest else []
            is_busy = not problems and self._rig.instruments[name].silence() < self._grace
            if now - sound > (allowed := self._grace * (_BUSY if is_busy else 1)):
                advice = "it answers too slowly" if is_busy else "it does not answer: check its cable"
                cause = "; ".join(problems) or advice
                yield "sensor", f"{name} has given no valid reading for {allowed:g} s ({cause})"

    def _is_pump(self, name: str) -> bool:
        return isinstance(self._rig.instruments[name], PressurePump)

    def _nearest(self, role: str, latest: Reading, time: float) -> Reading:
        earlier = self._pressures.get(self._roles.get(role, ""), ())
        return min([latest, *earlier], key=lambda reading: abs(reading.time - time))

    def _disagreement(self, cell: Reading, pump: Reading | None) -> Iterator[tuple[Cause, str]]:
        if pump is not None:
            # One may be a poll older than the other, and a ramp would pass for a difference.
            then = min(cell.time, pump.time)
            cell = self._nearest("cell_pressure", cell, then)
            pump = self._nearest("pressure_pump", pump, then)
        allowed = allowed_disagreement(self._safety, cell.require())
        if pump is None or abs(pump.require() - cell.require()) <= allowed:
            self._disagreeing_since = None
            return
        self._disagreeing_since = self._disagreeing_since or cell.time
        if cell.time - self._disagreeing_since >= self._grace:
            yield (
                "disagreement",
                f"the pump reads {pump.require() / 1e6:.2f} MPa and the cell {cell.require() / 1e6:.2f} MPa: "
                "look for a blocked line, a shut valve or a faulty transducer",
            )

    def _falling(self, pressure: Reading, is_meant: bool) -> Iterator[tuple[Cause, str]]:
        if is_meant:
            self._fall.clear()
            return
        self._fall.add(pressure.time, pressure.require())
        if not self._fall.is_full:
            return
        # Both halves must fall, so that one wild reading, or one step, is no leak.
        samples = self._fall.samples
        marks = samples[0], samples[len(samples) // 2], samples[-1]
        rate = min((a[1] - b[1]) / (b[0] - a[0]) for a, b in (marks[:2], marks[1:]))
        if rate > self._safety.leak_rate:
            yield "leak", f"a leak: the pressure is falling by {rate * 60e-6:.2g} MPa/min: check the fittings"

    def _making_up(self, pressure: Reading, flow: Reading | None) -> Iterator[tuple[Cause, str]]:
        if flow is None or flow.require() <= self._safety.leak_flow:
            self._held.clear()
            self._flows.clear()
            return
        self._held.add(pressure.time, pressure.require())
        self._flows.add(flow.time, flow.require())
        held, flows = self._held.trend(), self._flows.trend()
        if not (held and flows) or held.drift > _STANDING_PRESSURE * held.mean:
            return
        if (warmth := self._warmth.trend()) and warmth.drift < -_COOLING:
            return  # The contents shrink, and the pump follows.
        if flows.mean + flows.drift / 2 > _STEADY_FLOW * (flows.mean - flows.drift / 2):
            yield (
                "leak",
                f"a leak: the pump has delivered {flows.mean / ML_PER_MIN:.2g} mL/min for "
                f"{self._safety.leak_time / 60:g} min, and the pressure has not risen: check the fittings",
            )

"""Moving one dose through the needle: by a syringe, by a high-pressure pump, or through a valve."""

import contextlib
import math
from collections.abc import Iterator

from ...core.key_words import file_key
from ...core.messages import prefixed
from ...instrument import DosingPump, InstrumentError, LimitError, PressurePump, Pump, Rig
from ...instrument.errors import GAPS, UnconfirmedError
from ...instrument.pumps import ML_PER_MIN, DosingValve
from ..planning.plan import Safety
from ..safety.control import Control
from ..safety.hazards import allowed_disagreement

_LOOK = 1.0
# Starts and stops take a moment each, which must be a small part of a dose.
_SHORTEST_DOSE, _LEAST_FLOW = 4.0, 1e-3 * ML_PER_MIN
# A driver may take 15 s to find that the flow is wrong, and no more than the largest dose may pass meanwhile.
_LARGEST_DOSE_IN = 20.0
_FIRST_STEP, _LARGEST_STEP, _MOST_WITHOUT_RISE = 2e-9, 200e-9, 1e-6
_MATCHED, _RISE, _LINE_RESTS = 20e3, 10e3, 10.0
_PRIMING, _LARGEST_PRIMING, _BLOCKED = 1.5, 5e-9, 2e6
_SHORTEST_PULSE, _FIRST_PULSE, _LONGEST_PULSE = 0.05, 0.2, 10.0


class Doser:
    """Gives doses with a syringe pump, which measures them out itself."""

    can_withdraw = True
    lags = False
    """Whether liquid goes on coming after a dose, from a line that gives under pressure."""
    is_priming = False
    """Whether it gives more than it is asked for, because the line has kept the latest doses."""

    def __init__(self, rig: Rig, control: Control) -> None:
        self._rig, self._control = rig, control

    def dose(self, volume: float, flow: float) -> None:
        """Dispense `volume` (m³) at about `flow` (m³/s), or withdraw it if negative, and return when done.

        Raises:
            LimitError: The dose is beyond a limit, too small or in a direction that it cannot go.
            InstrumentError: The dose was cut short, as by a stop from outside.
        """
        pump, control = self._rig.dosing_pump, self._control
        control.check()
        # A start that may have reached the pump raises `UnconfirmedError`, and is not given twice.
        control.ride_out(lambda: (pump.dispense if volume > 0 else pump.withdraw)(abs(volume), flow))
        try:
            control.sleep(0 if pump.needs_operator else abs(volume) / flow)
        except BaseException:
            pump.stop()
            raise
        control.ride_out(pump.wait)

    def learn(self, gained: float | None) -> None:
        """Take note of what the latest dose added to a drop: less than zero after a fall, None if unseen."""


class _TimedDoser(Doser):
    """One that runs until it is stopped, and cannot draw back."""

    can_withdraw, lags = False, True

    def _check(self, pump: Pump, volume: float) -> None:
        self._control.check()
        if volume <= 0:
            raise LimitError(f"{pump.name}: it cannot draw liquid back: shed the drop, and make another")
        if volume > (most := self._rig.file.limits.max_dose or math.inf) * (1 + 1e-12):
            raise LimitError(
                f"{pump.name}: a dose of {volume * 1e9:g} µL is above "
                f"{file_key('limits.max_dose')}, {most * 1e9:g} µL"
            )

    @contextlib.contextmanager
    def _stopping(self, pump: Pump) -> Iterator[None]:
        try:
            yield
        except Exception:
            self._stop(pump)
            self._control.check()  # Our own alarm or abort may be what stopped it.
            raise
        except BaseException:
            with contextlib.suppress(InstrumentError):  # The supervisor tries again, and tells.
                pump.stop()
            raise
        self._stop(pump)

    def _stop(self, pump: Pump) -> None:
        """Go on trying through a gap, on a control of its own, which no pause holds up."""

        def stop() -> None:
            try:
                pump.stop()
            except InstrumentError:
                if self._control.failure:
                    raise self._control.failure from None
                raise

        Control(self._rig.clock).ride_out(stop, (InstrumentError,))

    def _wait(self, seconds: float) -> bool:
        """Return whether to go on. `Control.sleep` would sit out a pause with the liquid flowing."""
        self._rig.clock.sleep(min(seconds, _LOOK))
        return not (self._control.paused or self._control.is_interrupted)

    @staticmethod
    def _stopped(pump: Pump, cause: str) -> InstrumentError:
        return InstrumentError(
            f"{pump.name}: the dose was cut short ({cause}); it is not started again: look at it"
        )


class _FlowDoser(_TimedDoser):
    """Runs a high-pressure pump in flow mode for as long as the dose takes."""

    def __init__(self, rig: Rig, control: Control, pump: PressurePump) -> None:
        super().__init__(rig, control)
        self._pump, self._given = pump, 0.0
        self._cell: float | None = None

    def dose(self, volume: float, flow: float) -> None:
        self._check(self._pump, volume)
        if self._rig.has("cell_pressure"):
            self._follow_cell()
        if self.is_priming:
            most = min(_LARGEST_PRIMING, self._rig.file.limits.max_dose or math.inf)
            volume = max(volume, min(_PRIMING * self._given, most))
        self._given = volume
        self._deliver(volume, min(flow, max(volume / _SHORTEST_DOSE, _LEAST_FLOW)))

    def learn(self, gained: float | None) -> None:
        self.is_priming = gained == 0

    def _follow_cell(self) -> None:
        """Match the cell before the first dose, and refuse to push on against a blocked line."""
        if self._cell is not None and self._pressure() < self._cell + _BLOCKED:
            return
        self._cell = cell = self._control.ride_out(self._rig.cell_pressure.read_pressure).require()
        if (excess := self._pressure() - cell) > _BLOCKED:
            raise InstrumentError(
                f"{self._pump.name}: it is {excess / 1e6:.2g} MPa above the cell: look for a blocked needle "
                "or a shut valve, and let its pressure down before you open that"
            )
        self._match(cell)

    def _match(self, cell: float) -> None:
        """Compress the dosing side up to the cell's pressure, by doses.

        In pressure mode, a pump whose transducer reads a little low would empty itself into the cell.
        """
        limits, near = self._rig.file.limits, allowed_disagreement(Safety(), cell)
        largest = min(_LARGEST_STEP, limits.max_dose or math.inf)
        step, idle, pressure = min(_FIRST_STEP, largest), 0.0, self._pressure()
        while cell - pressure > _MATCHED:
            self._deliver(step, min(step / _SHORTEST_DOSE, limits.max_flow or math.inf))
            if cell - pressure < near:
                self._control.sleep(_LINE_RESTS)
            before, pressure = pressure, self._pressure()
            if pressure - before > _RISE:
                step, idle = min(0.7 * (cell - pressure) * step / (pressure - before), largest), 0.0
            elif cell - pressure < near:
                return  # It flows into the cell, and the two transducers differ.
            elif (idle := idle + step) > _MOST_WITHOUT_RISE:
                raise InstrumentError(
                    f"{self._pump.name}: it stays at {pressure / 1e6:.3g} MPa, below the cell's "
                    f"{cell / 1e6:.3g} MPa: check its line for gas or a leak, and its transducer"
                )
            else:
                step = min(2 * step, largest)

    def _deliver(self, volume: float, flow: float) -> None:
        pump, control, clock = self._pump, self._control, self._rig.clock
        flow = min(flow, (self._rig.file.limits.max_dose or math.inf) / _LARGEST_DOSE_IN)
        start = control.ride_out(pump.status).volume.require()
        control.check()
        is_seen = True
        with self._stopping(pump):
            control.ride_out(lambda: self._start(flow))
            end = clock.now() + volume / flow
            while True:
                try:
                    status = pump.status()
                except GAPS:
                    is_seen = False
                    break
                if status.state != "running":
                    raise self._stopped(pump, status.fault or "it stands")
                left = min(end - clock.now(), (volume - abs(status.volume.require() - start)) / flow)
                if left < 1e-3 or not self._wait(left):
                    break
            due = min(volume, flow * (clock.now() - end) + volume)
        # Our own stop would hide another's that came while it was out of reach, but its counter tells.
        if not is_seen and abs(control.ride_out(pump.status).volume.require() - start) < 0.9 * due:
            raise self._stopped(pump, "it stopped while it was out of reach")
        control.check()

    def _start(self, flow: float) -> None:
        try:
            self._pump.deliver(flow)
        except GAPS as error:
            if self._pump.may_have_started:
                raise UnconfirmedError(prefixed("", error, "; the dose may have started")) from None
            raise

    def _pressure(self) -> float:
        return self._control.ride_out(self._pump.status).pressure.require()


class _ValveDoser(_TimedDoser):
    """Opens a valve in pulses, and learns its flow from the camera. It starts with short ones."""

    def __init__(self, rig: Rig, control: Control, valve: DosingValve) -> None:
        super().__init__(rig, control)
        self._valve = valve
        self._flow: float | None = None
        self._pulse = self._longest = _FIRST_PULSE

    def dose(self, volume: float, flow: float) -> None:
        valve, control, clock = self._valve, self._control, self._rig.clock
        self._check(valve, volume)
        seconds = self._longest if self._flow is None else min(volume / self._flow, self._longest)
        if seconds < _SHORTEST_PULSE:
            raise LimitError(f"{valve.name}: it cannot open so briefly: throttle its line")
        control.ride_out(valve.is_open)  # It is opened only once, so wait for the end of any gap.
        control.check()
        with self._stopping(valve):
            began = clock.now()
            valve.open()
            end = clock.now() + seconds
            while (left := end - clock.now()) > 1e-3 and self._wait(left):
                pass
            # If it gives no answer now, nobody knows how long it was open, or who shut it.
            if not valve.is_open():
                raise self._stopped(valve, "it was shut by hand, or by another program")
        self._pulse = clock.now() - began
        self._longest = min(max(self._longest, 1.5 * seconds), _LONGEST_PULSE)
        control.check()

    def learn(self, gained: float | None) -> None:
        if not gained:
            return
        if gained > 0:
            self._flow = gained / self._pulse
        elif self._flow is None:
            self._longest = max(self._longest / 4, _SHORTEST_PULSE)  # The drop fell in one pulse.


def doser_for(rig: Rig, control: Control) -> Doser:
    """Return what gives doses with the instrument in the role `dosing_pump`."""
    pump = rig.dosing_pump
    if isinstance(pump, DosingPump):
        return Doser(rig, control)
    if isinstance(pump, PressurePump) and not pump.needs_operator:
        return _FlowDoser(rig, control, pump)
    if isinstance(pump, DosingValve):
        return _ValveDoser(rig, control, pump)
    raise LimitError(f"{pump.name}: it is worked by hand, and gives no measured doses")

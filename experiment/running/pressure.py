"""Bringing the cell to a pressure at a set rate, and keeping the pump supplied."""

import contextlib
import math
from collections.abc import Callable

from ...core import PendropError
from ...instrument import InstrumentError, Rig
from ...instrument.reading import PumpStatus
from ..planning.dry_run import highest_pressure
from ..planning.plan import Pump
from ..safety.control import Control
from ..safety.supervisor import Supervisor
from .prompts import Task

_LEAST_LEAD = 0.2e6
_LIFTED = 1.01
_REFILL_TIMEOUTS = 6


class StalledError(PendropError):
    """The pressure does not follow the pump."""


def instruct(rig: Rig, instruction: str) -> None:
    if rig.operator is None:
        raise InstrumentError(f"nobody is there to do this: {instruction}")
    rig.operator.instruct(instruction)


def _reached_within(pressure: float) -> float:
    return max(0.1 * _LEAST_LEAD, 0.002 * pressure)


class Pressuriser:
    """Works the pressure pump and its isolation valve. Pressures are as the pump itself reads them.

    A pump that stops without its order raises an error, and only a further call starts it again.

    Args:
        supervisor: The one that is watching the rig.
        settings: A plan's `pump`, which has the rate of the ramp. Without it, the defaults.
        control: Pauses and ends the waits. Without it, it has its own.
        say: Is given remarks, such as that the pump is being refilled.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        settings: Pump | None = None,
        *,
        control: Control | None = None,
        say: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._supervisor, self._rig, self._say = supervisor, supervisor.rig, say
        self._settings = settings or Pump()
        self._control = control or Control(self._rig.clock)
        self._tick = max(2.0, supervisor.interval)
        self._lead = max(_LEAST_LEAD, 2 * self._tick * self._settings.ramp)
        self.set_point: float | None = None
        """None while the pump is not holding the cell."""
        self.refills = 0

    @property
    def is_automatic(self) -> bool:
        return self._rig.has_automatic("pressure_pump")

    def go_to(self, pressure: float) -> None:
        """Ramp to a pressure, and return when the pump holds it. Without a pump, the operator is asked.

        Args:
            pressure: Absolute, in Pa. It is kept above the room's and a little below the rig's limit.

        Raises:
            AlarmError: The supervisor has stopped the pumps.
            PendropError: The pressure stops following, or the pump fails or is stopped by someone else.
        """
        if not self._rig.has("pressure_pump"):
            with self._supervisor.allowing("fall"):
                words = f"bring the cell to {pressure / 1e6:.4g} MPa (absolute)"
                instruct(self._rig, Task.of(words, "set", ("pressure_pump", pressure)))
            return
        if not self.is_automatic:
            with self._supervisor.allowing("fall"):
                self._turn_valve(shut=False)
                self._hold(pressure)
            return
        pressure = min(max(pressure, self._lowest), highest_pressure(self._rig.file))
        self.take_hold()
        # Heating may have lifted the cell above the set point of a pump that is full.
        is_falling = pressure < max(self.set_point or 0.0, self._pressure() - _reached_within(pressure))
        with self._supervisor.allowing("fall") if is_falling else contextlib.nullcontext():
            if self._ramp(pressure):
                return
            if not is_falling:
                raise StalledError(
                    f"the pressure stays at {self._pressure() / 1e6:.2f} MPa on its way to "
                    f"{pressure / 1e6:.2f} MPa: check the pump, its supply and the lines"
                )
            self.release()
            words = f"the pump can take back no more: vent the cell to just below {pressure / 1e6:.4g} MPa"
            instruct(self._rig, Task.of(words, "vent", pressure))
            self._join()
            if not self._ramp(pressure):
                raise StalledError(f"the pressure does not come down to {pressure / 1e6:.2f} MPa: vent more")

    def take_hold(self) -> None:
        """Hold the pressure that the cell has, unless the pump holds one already."""
        if self.set_point is None:
            self.keep_supplied()
            self._join()

    def trim(self, change: float) -> None:
        if self.set_point is not None:
            self.go_to(self.set_point + change)

    def release(self) -> None:
        """Stop the pump, and leave the valve as it is."""
        try:
            if self.is_automatic and self.set_point is not None:
                self._status()  # Our own stop would hide another's.
        finally:
            self.set_point = None
            if self.is_automatic:
                self._control.ride_out(self._rig.pressure_pump.stop, (InstrumentError,))

    def give_way(self) -> None:
        """Stop a pump that is full while heating lifts the cell, before it seems to have run away."""
        if self.is_automatic and self.set_point and self._pressure() > _LIFTED * self.set_point + _LEAST_LEAD:
            self.release()

    def isolate(self) -> None:
        """Stop the pump and shut it off from the cell, if the cell has a sensor of its own."""
        self.release()
        if self._rig.has("isolation_valve") and not self._pump_is_the_sensor:
            self._turn_valve(shut=True)

    def keep_supplied(self) -> bool:
        """Refill the pump if it is nearly empty, and return whether it was.

        Raises `StalledError` if it should be holding the cell and stands: whoever stopped it had a reason.
        """
        if not self.is_automatic:
            return False
        status = self._status()
        volume = math.inf if self._rig.pressure_pump.refills_itself else status.volume.value
        if volume is None or volume >= self._settings.refill_below:
            return False
        self._say("refilling the pump")
        held, cell = self.set_point, self._cell_pressure()
        self.release()
        # Gas goes on dissolving in the closed cell.
        with (
            self._supervisor.allowing("isolated"),
            self._supervisor.allowing("fall"),
            self._control.unskippable(),
        ):
            self._turn_valve(shut=True, by_hand="shut the pump off from the cell, and open it to its supply")
            self._refill()
            if not self._rig.has("isolation_valve"):
                instruct(self._rig, "shut the pump off from its supply")
            self._match(cell if self._pump_is_the_sensor else self._cell_pressure())
            if (self._status().volume.value or 0.0) < 1.5 * self._settings.refill_below:
                raise StalledError("the pump is nearly empty again after its refill: check its supply")
            self._turn_valve(shut=False, by_hand="open the pump to the cell")
        self.refills += 1
        if held is None:
            self.release()
        else:
            self._ramp(held)
        return True

    def volume(self) -> float:
        """Return what is left in the pump's cylinder, in m³.

        Raises:
            InstrumentError: The pump cannot be reached, or does not tell.
        """
        return self._status().volume.require()

    @property
    def _lowest(self) -> float:
        return self._rig.file.atmosphere + 1.0

    @property
    def _pump_is_the_sensor(self) -> bool:
        roles = self._rig.file.roles
        return roles.get("cell_pressure") == roles.get("pressure_pump")

    def _refill(self) -> None:
        self._start(self._rig.pressure_pump.refill)
        timeout = _REFILL_TIMEOUTS * self._settings.timeout
        for _ in self._control.ticks(self._tick, timeout):
            if (status := self._status()).state == "refilling":
                continue
            if status.full is None:
                instruct(self._rig, "the pump stands: confirm that it is full, and that nobody stopped it")
            elif not status.full or status.state != "stopped":
                raise self._stopped("it stopped before its refill had ended")
            return
        raise StalledError(f"the refill has not ended in {timeout / 60:g} min: look at the pump")

    def _ramp(self, target: float) -> bool:
        """Move the set point no faster than the ramp, and never far ahead of the pressure itself."""
        best, improved = math.inf, self._control.now()
        least_gain = min(0.1 * _LEAST_LEAD, self._settings.ramp * self._tick / 2)
        stepped = improved - self._tick
        while True:
            if self.keep_supplied():
                improved = self._control.now()
                stepped = improved - self._tick
            present, now = self._pressure(), self._control.now()
            # A step takes longer than its tick, by the pump's many replies.
            stride, stepped = self._settings.ramp * (now - stepped), now
            held = present if self.set_point is None else self.set_point
            if held == target and abs(present - target) < _reached_within(target):
                return True
            if abs(present - target) < best - least_gain:
                best, improved = abs(present - target), self._control.now()
            elif self._control.now() - improved > self._settings.timeout:
                return False
            wanted = target if abs(target - held) <= stride else held + math.copysign(stride, target - held)
            wanted = min(max(wanted, present - self._lead), present + self._lead)
            if wanted != self.set_point:
                self._hold(wanted)
            self._control.sleep(self._tick)

    def _join(self) -> None:
        """Open the valve, once the pump has the cell's pressure, so that nothing rushes through."""
        rig = self._rig
        if rig.has("isolation_valve") and self._valve_position() != self._settings.valve_open:
            with self._supervisor.allowing("isolated"):
                if not self._pump_is_the_sensor:
                    self._match(self._cell_pressure())
                elif not rig.isolation_valve.needs_operator:
                    self.release()
                    instruct(
                        rig,
                        "the valve is shut, and no sensor sees the cell: bring the pump, now at "
                        f"{self._pressure() / 1e6:.3g} MPa, to the cell's pressure before the valve opens",
                    )
                self._turn_valve(shut=False)
        self._hold(min(max(self._pressure(), self._lowest), highest_pressure(rig.file)))

    def _match(self, pressure: float) -> None:
        self._hold(max(pressure, self._lowest))
        for _ in self._control.ticks(self._tick, self._settings.timeout):
            if abs(self._pressure() - pressure) < self._supervisor.safety.disagreement / 2:
                return
        raise StalledError(
            f"the pump does not reach the cell's {pressure / 1e6:.2f} MPa behind its valve: check its supply"
        )

    def _turn_valve(self, *, shut: bool, by_hand: str = "") -> None:
        position = self._settings.valve_shut if shut else self._settings.valve_open
        if not self._rig.has("isolation_valve"):
            if by_hand:
                instruct(self._rig, by_hand)
        elif self._valve_position() != position:
            self._control.ride_out(lambda: self._rig.isolation_valve.move_to(position))

    def _valve_position(self) -> str:
        return self._control.ride_out(self._rig.isolation_valve.position)

    def _hold(self, pressure: float) -> None:
        pump = self._rig.pressure_pump
        if self.is_automatic and self.set_point is not None:
            self._check()
            try:
                self._control.ride_out(lambda: pump.change_pressure(pressure))
            except InstrumentError:
                self.set_point = None
                self._check()
                raise
        elif self.is_automatic:
            self._start(lambda: pump.hold_pressure(pressure))
        else:
            self._check()
            pump.hold_pressure(pressure)
        self.set_point = pressure

    def _start(self, start: Callable[[], None]) -> None:
        """Try again after a gap, unless the pump may have run and now stands, as if someone stopped it."""
        may_have_run = False

        def attempt() -> None:
            nonlocal may_have_run
            self._check()
            stands = self._status().state == "stopped"
            if may_have_run and stands:
                raise InstrumentError(str(self._stopped("it was out of reach as it started, and now stands")))
            self._check()
            try:
                start()
            finally:
                may_have_run = self._rig.pressure_pump.may_have_started or not stands

        self._control.ride_out(attempt)

    def _check(self) -> None:
        self._control.check()
        self._supervisor.check()

    def _stopped(self, cause: str) -> StalledError:
        """Return the error for a pump that stands, unless our own abort or alarm is the reason."""
        self.set_point = None
        with self._control.unskippable():
            self._check()
        return StalledError(f"{self._rig.pressure_pump.name}: {cause}; it is not started again: look at it")

    def _cell_pressure(self) -> float:
        reading = self._supervisor.reading("cell_pressure", "pressure")
        return (reading or self._control.ride_out(self._rig.cell_pressure.read_pressure)).require()

    def _pressure(self) -> float:
        return self._status().pressure.require()

    def _status(self) -> PumpStatus:
        """Ride out a short silence, and raise if the pump should be running and stands."""
        status = self._control.ride_out(self._rig.pressure_pump.status, (InstrumentError,))
        # A piston that has reached the end of its stroke has done as it was told.
        if self.set_point is not None and status.state == "stopped" and not status.empty:
            raise self._stopped(status.fault or "it was stopped by hand, or by another program")
        return status

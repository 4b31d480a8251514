"""The roles of pumps: limits are checked, starts are confirmed, and a stop always wins."""

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from ..core.messages import as_message, less_subject, prefixed
from .base import Instrument
from .errors import GAPS, InstrumentError, LimitError, UnconfirmedError
from .reading import DoseStatus, PumpStatus, Reading, Snapshot
from .roles import PressureSensor

ML_PER_MIN = 1e-6 / 60
RAN_EMPTY = "ran-empty"
_STOP_ROUNDS = 3
_DROPPED_OUT = "it has stopped, through a power cut, by hand or by another program"


@dataclass(eq=False)
class Order:
    """What a pressure pump was started to do. It lapses when the pump's count of `stops` moves on."""

    mode: Literal["pressure", "flow", "refill"]
    target: float
    stops: int
    is_broken: bool = False
    """Whether a status has told that the pump stopped without our order."""


class Pump(Instrument, ABC):
    """Anything that moves fluid and can be told to `stop`. A rig stops all of them together."""

    _stops = 0
    _stops_at_start = 0

    def stop(self) -> None:
        """Stop, ahead of other traffic, and return once the pump says that it stands.

        A start that another thread is still preparing is called off. Where replies go missing, as when
        another program reads them, it tries again until its deadline.

        Raises:
            InstrumentError: The stop is not confirmed, so the pump may still run.
        """
        self._stops += 1
        deadline, ignored = time.monotonic() + self._stop_time(), 0
        with self._urgently():
            while True:
                try:
                    self._halt()
                    if self._comes_to_rest():
                        return
                    cause, ignored = "it still runs after the command to stop", ignored + 1
                except InstrumentError as error:
                    cause = less_subject(self.name, error)
                    if time.monotonic() > deadline or not self._can_be_reached():
                        break
                    time.sleep(0.05)
                if ignored == _STOP_ROUNDS:
                    break
        rival = self._rival()
        raise self._error(f"NOT confirmed stopped, so stop it by hand: {rival and rival + '; '}{cause}")

    @abstractmethod
    def _halt(self) -> None: ...

    @abstractmethod
    def _is_still(self) -> bool: ...

    def _comes_to_rest(self) -> bool:
        return any(self._is_still() for _ in self._polls(0.5))

    def _stand_before_change(self) -> None:
        """Stop as a step of a start, which `stop` would call off."""
        self._halt()
        if not self._comes_to_rest():
            raise self._error("it did not stop for a change of mode: look at it")

    def _stop_time(self) -> float:
        """Return the real time within which a stop begins another round."""
        return 0.0

    def _can_be_reached(self) -> bool:
        return True

    def _rival(self) -> str:
        """Return words on another program that holds its port, if there is one."""
        return ""

    def _urgently(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    @contextlib.contextmanager
    def _starting(self) -> Iterator[None]:
        stops = self._stops
        with self._operation:
            self._stops_at_start = stops
            yield

    def _unless_stopped(self) -> None:
        """Pass this as `before` with the command that sets the pump going."""
        if self._stops != self._stops_at_start:
            raise self._error("the start was called off by a stop")

    @contextlib.contextmanager
    def _stopping_on_failure(self, *, unless: tuple[type[Exception], ...] = ()) -> Iterator[None]:
        """A command that failed halfway may have left the pump running at the wrong setting."""
        try:
            yield
        except unless:
            raise
        except BaseException as failure:
            try:
                self.stop()
            except InstrumentError as error:
                if isinstance(failure, InstrumentError):
                    raise type(failure)(prefixed("", failure, f"\n{error}")) from None
            raise

    def _check(self, what: str, value: float, key: str, unit: float, symbol: str) -> None:
        if not 0 < value < math.inf:
            raise self._error(f"the {what} must be above zero, not {value / unit:g} {symbol}", LimitError)
        limit = getattr(self.surroundings.limits, key)
        if limit is not None and value > limit * (1 + 1e-12):
            raise self._error(
                f"a {what} of {value / unit:g} {symbol} is above limits.{key}, {limit / unit:g} {symbol}",
                LimitError,
            )


class PressurePump(Pump, PressureSensor):
    """A high-pressure pump. Each start first writes the rig's `max_pressure` into it.

    One that stops without our order is started again only after `status` or an error has told of that.

    Attributes:
        refills_itself: Whether it delivers without a pause for refilling.
        may_have_started: Whether the latest start came as far as the command to run. If not, it is harmless
            to repeat.
    """

    refills_itself = False
    may_have_started = False
    """Whether the latest start came as far as the command to run. If not, it is harmless to repeat."""
    _order: Order | None = None
    _replaced: Order | None = None
    """During a start, the order that was in force until then."""
    _runs_on = False
    """During a start, whether the pump should be running already, and so must be sent no command to run."""
    quantities = ("pressure", "flow", "volume")

    def hold_pressure(self, pressure: float) -> None:
        """Start to hold a pressure, or change the one that is held. This returns before it is reached.

        Args:
            pressure: Absolute, in Pa.

        Raises:
            LimitError: The pressure is above the rig's limit or the pump's.
            InstrumentError: The pump did not do as told. It is then told to stop.
        """
        self._check("pressure", pressure, "max_pressure", 1e6, "MPa")
        with self._ordering("pressure", pressure), self._stopping_on_failure():
            self._write_limit()
            self._hold_pressure(pressure)

    def change_pressure(self, pressure: float) -> None:
        """Change the pressure that it holds. Unlike `hold_pressure`, this never starts a pump that stands.

        If the pump is out of reach, it goes on at the old pressure or the new, and the call may be repeated.

        Args:
            pressure: Absolute, in Pa.

        Raises:
            InstrumentError: It is not holding a pressure that was given from here.
            LimitError: The pressure is above the rig's limit or the pump's.
        """
        self._check("pressure", pressure, "max_pressure", 1e6, "MPa")
        with self._ordering("pressure", pressure), self._stopping_on_failure(unless=GAPS):
            if not (self._runs_on or self.needs_operator):
                raise self._refusal_to_restart()
            self._write_limit()
            self._hold_pressure(pressure)

    def deliver(self, flow: float) -> None:
        """Start to deliver at a constant flow, until stopped.

        Args:
            flow: In m³/s.

        Raises:
            LimitError: The flow is beyond the rig's limit or the pump's.
            InstrumentError: The pump did not do as told. It is then told to stop.
        """
        self._check("flow", flow, "max_flow", ML_PER_MIN, "mL/min")
        with self._ordering("flow", flow), self._stopping_on_failure():
            self._write_limit()
            self._deliver(flow)

    def refill(self) -> None:
        """Start to refill. Shut the pump off from the cell first: this moves no valve of the rig."""
        if not self.refills_itself:
            with self._ordering("refill", 0.0), self._stopping_on_failure():
                self._refill()

    @abstractmethod
    def limit_pressure(self, pressure: float) -> None:
        """Write the pressure at which the pump stops by itself, and read it back.

        Args:
            pressure: Absolute, in Pa.

        Raises:
            InstrumentError: The pump did not take it.
        """

    @abstractmethod
    def status(self) -> PumpStatus:
        """Return its `state`, any `fault`, and readings of `pressure` (Pa), `flow` (m³/s) and `volume` (m³).

        Raises:
            InstrumentError: It cannot be reached.
        """
        ...

    def read_pressure(self) -> Reading:
        """Return the absolute pressure in Pa at the pump's own sensor.

        Raises:
            InstrumentError: It cannot be reached.
        """
        return self.status().pressure

    def snapshot(self) -> Snapshot:
        status = self.status()
        fault = as_message(status.fault, RAN_EMPTY) if status.empty else status.fault
        return Snapshot((status.pressure, status.flow, status.volume), status.state, fault)

    @contextlib.contextmanager
    def _ordering(self, mode: Literal["pressure", "flow", "refill"], target: float) -> Iterator[None]:
        with self._starting():
            old = self._replaced = self._order_in_force()
            self._order, self._runs_on, self.may_have_started = None, False, False
            if old is not None and not old.is_broken and old.mode != "refill" and not self.needs_operator:
                self._order = old
                status = self.status()
                if status.state == "stopped" and not (mode == "refill" and status.empty):
                    old.is_broken = True
                    raise self._refusal_to_restart(status.fault)
                self._runs_on = old.mode == mode
                # Until the new target is confirmed, either may be in force.
                self._order = replace(old, target=max(old.target, target)) if self._runs_on else None
            yield
            self._order = Order(mode, target, self._stops_at_start)

    def _unless_stopped(self) -> None:
        super()._unless_stopped()
        if self._runs_on:
            raise self._refusal_to_restart()
        self.may_have_started = True

    def _stand_before_change(self) -> None:
        self._order = None
        if self._runs_on and self._is_still():
            raise self._refusal_to_restart()
        self._runs_on = False
        super()._stand_before_change()

    def _refusal_to_restart(self, fault: str = "") -> InstrumentError:
        return self._error(f"{fault or _DROPPED_OUT}; it is not started again: look at it")

    def _order_in_force(self) -> Order | None:
        order = self._order
        return order if order is not None and order.stops == self._stops else None

    def _continues(self, mode: str) -> bool:
        """Return whether the start under way only changes the set point of one of ours."""
        return self._replaced is not None and self._replaced.mode == mode

    def _watched(self, read: Callable[[], PumpStatus]) -> tuple[PumpStatus, Order | None]:
        """Return a status, with a fault if the pump has dropped out, and the order that held all through."""
        order, status = self._order_in_force(), read()
        if order is None or order is not self._order_in_force():
            return status, None
        if status.state != "stopped":
            return status, order
        if order.mode == "refill" and status.full is not False:
            order.stops = -1  # It is carried out, and lapses.
            return status, None
        order.is_broken = True
        return replace(status, fault=status.fault or _DROPPED_OUT), order

    def _write_limit(self) -> None:
        if (limit := self.surroundings.limits.max_pressure) is not None:
            self.limit_pressure(limit)

    @abstractmethod
    def _hold_pressure(self, pressure: float) -> None: ...

    @abstractmethod
    def _deliver(self, flow: float) -> None: ...

    def _refill(self) -> None:
        raise self._error("its driver cannot refill it: do so by hand")


class DosingPump(Pump):
    """A syringe pump that moves a set volume and stops by itself."""

    _dose = 0.0
    _flow = math.inf
    quantities = ("volume",)

    def dispense(self, volume: float, flow: float) -> None:
        """Start to push out a dose. The start is sent once: after an error, `status` says what moved.

        Args:
            volume: In m³.
            flow: In m³/s.

        Raises:
            LimitError: The volume or the flow is beyond the rig's limits or the pump's.
            UnconfirmedError: The dose may or may not have started.
            InstrumentError: It did not start, or another dose is still running.
        """
        self._start_dose(volume, flow, withdraw=False)

    def withdraw(self, volume: float, flow: float) -> None:
        """Start to draw a dose back. It raises what `dispense` does.

        Args:
            volume: In m³, and above zero.
            flow: In m³/s.
        """
        self._start_dose(volume, flow, withdraw=True)

    def wait(self) -> DoseStatus:
        """Wait until the dose is complete, and return the status then.

        Raises:
            InstrumentError: The dose ended short, or takes far too long. The pump is then told to stop.
        """
        with self._stopping_on_failure():
            for _ in self._polls(1.5 * self._dose / self._flow + 5.0):
                status = self.status()
                moved = status.moved.require()
                if status.fault or (not status.running and moved < 0.99 * self._dose - 1e-12):
                    cause = status.fault or "the pump was stopped"
                    raise self._error(
                        f"the dose ended at {moved * 1e9:g} of {self._dose * 1e9:g} µL: {cause}"
                    )
                if not status.running:
                    return status
            raise self._error("the dose is taking far too long, so the pump was told to stop")

    @abstractmethod
    def status(self) -> DoseStatus:
        """Return whether it is `running`, any `fault`, and the volume in m³ that the dose has `moved`.

        Raises:
            InstrumentError: It cannot be reached.
        """
        ...

    def snapshot(self) -> Snapshot:
        status = self.status()
        return Snapshot((status.moved,), "running" if status.running else "stopped", status.fault)

    def _start_dose(self, volume: float, flow: float, *, withdraw: bool) -> None:
        self._check("dose", volume, "max_dose", 1e-9, "µL")
        self._check("flow", flow, "max_flow", ML_PER_MIN, "mL/min")
        with self._starting():
            if self.status().running:
                raise self._error("a dose is still running: wait for it, or stop the pump")
            self._dose, self._flow = self._load(volume, flow, withdraw=withdraw), flow
            with self._stopping_on_failure():
                with contextlib.suppress(UnconfirmedError):
                    self._run(withdraw=withdraw)
                # The counter was cleared, so it tells whether a start with a lost reply took effect.
                try:
                    status = self.status()
                except InstrumentError as error:
                    raise UnconfirmedError(prefixed("", error, "; the dose may have started")) from None
                if status.running or status.moved.value:
                    return
                if self._may_have_restarted(status):
                    raise self._error(
                        f"the dose may have started ({status.fault or 'its counter shows nothing'}), because "
                        "a power cut clears the counter: look at the drop before dosing again",
                        UnconfirmedError,
                    )
                raise self._error(f"the dose did not start: {status.fault or 'nothing moved, so try again'}")

    def _may_have_restarted(self, status: DoseStatus) -> bool:
        """Return False only on evidence that the pump has had power ever since the dose was loaded."""
        return True

    @abstractmethod
    def _load(self, volume: float, flow: float, *, withdraw: bool) -> float:
        """Clear the counter, send the dose and read it back. Return the volume as the pump rounded it."""

    @abstractmethod
    def _run(self, *, withdraw: bool) -> None: ...


class DosingValve(Pump):
    """A valve that lets liquid from a reservoir into the needle. It counts as a pump: each stop shuts it."""

    def open(self) -> None:
        """Open it, and leave it open until `stop`. After any failure it is shut again."""
        with self._starting(), self._stopping_on_failure():
            self._unless_stopped()
            self._open()
            self._unless_stopped()

    @abstractmethod
    def is_open(self) -> bool: ...

    def snapshot(self) -> Snapshot:
        return Snapshot(state="stopped" if self._is_still() else "running")

    @abstractmethod
    def _open(self) -> None: ...

"""Watching a rig from threads of its own, whatever a procedure is doing, and stopping it when in doubt."""

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Self

from ...core.messages import Message, about, subject_of, worded
from ...instrument import Pump, Rig
from ...instrument.monitor import Monitor
from ...instrument.reading import Quantity, Reading
from ...instrument.rig import STOP_TIME, Report, for_all, pumps_of
from ...instrument.roles import WARM_ROOM
from ..planning.plan import Safety
from .control import AlarmError
from .guardian import FROZEN_AFTER, Guardian
from .hazards import Alarm, Allowance, Cause, Hazards, Reports, reading_in
from .ownership import owning
from .process_end import before_the_end
from .safe_state import make_safe, stop_and_cool
from .stop_mailbox import Confirm, taking_stop_requests

__all__ = ["Supervisor", "make_safe"]


class Supervisor:
    """Owns and watches a rig inside a `with` block, and stops its pumps on leaving it.

    An alarm stops all pumps, and keeps stopping any that is started, until it is acknowledged. A second
    process, the guardian, stops the pumps if this one is killed or freezes inside the block.

    Args:
        rig: The instruments, with their limits.
        safety: A plan's `safety`, which has the thresholds. Without it, the defaults.
        valve_open: The isolation valve's position that joins the pump to the cell.

    Attributes:
        on_alarm: A list of callbacks, each given the alarm. They run in the supervisor's threads, and must
            return at once.
        on_report: The same for each instrument's name and its latest report.
    """

    def __init__(self, rig: Rig, safety: Safety | None = None, *, valve_open: str = "A") -> None:
        self.rig = rig
        safety = safety or Safety()
        self.on_alarm: list[Callable[[Alarm], object]] = []
        self.on_report: list[Callable[[str, Report], object]] = []
        self.unstopped: list[str] = []
        """What did not confirm the latest stop."""
        self.guardian = Guardian(rig.file, self._thawed)
        self._alarms: dict[Cause, Alarm] = {}
        self._allowed: list[Allowance] = []
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._stack = contextlib.ExitStack()
        self._monitor = Monitor(rig, on_report=self._heard)
        self.configure(safety, valve_open=valve_open)

    def configure(self, safety: Safety, *, valve_open: str = "A") -> None:
        """Change the thresholds, and start their observations afresh."""
        self.interval = self._monitor.interval = max(safety.interval, self.rig.clock.shortest_poll)
        self.safety, self.valve_open = safety, valve_open
        self._hazards = Hazards(self.rig, safety, self.interval, valve_open)

    @property
    def alarms(self) -> list[Alarm]:
        return list(self._alarms.values())

    @property
    def has_ended(self) -> bool:
        """Whether its block has been left."""
        return self._ended.is_set()

    @property
    def off_above(self) -> float | None:
        """The set point above which the alarms keep a thermostat switched off, if they do."""
        if "over-temperature" in self._alarms:
            return 0.0
        return WARM_ROOM if "over-pressure" in self._alarms else None

    def check(self) -> None:
        """Return at once if all is well.

        Raises:
            AlarmError: An alarm stands.
        """
        if alarms := self.alarms:
            raise AlarmError(alarms[0].message)

    def acknowledge(self) -> None:
        """Clear the alarms. One whose cause lasts comes back."""
        self.configure(self.safety, valve_open=self.valve_open)
        self._alarms = {}

    def stop(self) -> list[str]:
        """Bring the rig to the safe state now, and return what did not confirm it."""
        self.unstopped = stop_and_cool(self.rig, self.off_above)
        return self.unstopped

    def halt(self, reason: str) -> None:
        """Stop the pumps from any thread, with an alarm that keeps a run from starting them again.

        Args:
            reason: The alarm's message.
        """
        if not self._sound("request", reason, self.stop):
            self.stop()

    def latest(self) -> Reports:
        """Return each instrument's newest report with the clock's time of it, without waiting for any."""
        return self._monitor.latest()

    def reading(self, role: str, quantity: Quantity) -> Reading | None:
        """Return the newest reading of an instrument without waiting, or None if that was not valid.

        Args:
            role: Like `cell_pressure`.
            quantity: Like `pressure`.
        """
        found = self.latest().get(self.rig.file.roles.get(role, ""))
        return found and reading_in(found[1], quantity)

    def doubts(self) -> dict[str, Message]:
        """Return words on each of the cell's sensors, by role, that has not shown that it is alive."""
        return self._hazards.doubts()

    @contextlib.contextmanager
    def allowing(self, what: Allowance) -> Iterator[None]:
        """Return a `with` block in which something is meant that would raise an alarm. Limits still hold.

        Args:
            what: `fall` for a fall of pressure, or `isolated` for a pump that is shut off from the cell.
        """
        self._allowed.append(what)
        try:
            yield
        finally:
            self._allowed.remove(what)

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(owning(self.rig.file))
            stack.enter_context(self.guardian)
            stack.enter_context(taking_stop_requests(self.rig.file, self._obey))
            self.configure(self.safety, valve_open=self.valve_open)
            stack.enter_context(self._monitor)
            judge = threading.Thread(target=self._judge, name="supervisor", daemon=True)
            self.rig.clock.launch(judge)
            stack.callback(judge.join, 30.0)
            stack.callback(self._ended.set)
            stack.enter_context(before_the_end(self._abandon))
            stack.callback(self._stop_on_leaving)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _stop_on_leaving(self) -> None:
        for problem in self.stop():
            logging.getLogger(__name__).error("ALARM: %s", problem)

    def _abandon(self) -> None:
        """The alarm keeps a procedure that is still running from starting a pump again."""
        ending = Message("supervisor", "the program is ending")
        self._alarms.setdefault("supervisor", Alarm(self.rig.clock.now(), "supervisor", ending))
        try:
            self._stop_on_leaving()
        except RuntimeError:  # From Python 3.12 on, no thread starts during the exit.
            for pump in pumps_of(self.rig).values():
                try:
                    pump.stop()
                except Exception as error:
                    logging.getLogger(__name__).error("ALARM: %s", error)
        self.guardian.dismiss()

    def _thawed(self) -> None:
        words = f"pendrop stood still for {FROZEN_AFTER:g} s, so its guardian stopped the pumps"
        self._sound("supervisor", words, self.stop)

    def _heard(self, name: str, report: Report) -> None:
        self._act_on(lambda: self._hazards.beyond_limits(name, report))
        is_moving = report.snapshot.state in ("running", "refilling")
        is_back = not report.error and name in map(subject_of, self.unstopped)
        if self._alarms and (is_back or (is_moving and isinstance(self.rig.instruments[name], Pump))):
            self.stop()
        _tell(self.on_report, name, report)

    def _judge(self) -> None:
        while not self.rig.clock.wait(self._ended, self.interval):
            self._act_on(lambda: self._hazards.developing(self.latest(), tuple(self._allowed)))

    def _act_on(self, rule: Callable[[], Iterator[tuple[Cause, str]]]) -> None:
        try:
            found = list(rule())
        except Exception as error:
            found: list[tuple[Cause, str]] = [
                ("supervisor", f"a fault in the supervisor ({error!r}): please report it")
            ]
        for cause, message in found:
            self._sound(cause, message, self.stop)

    def _obey(self, confirm: Confirm) -> None:
        def stop_and_confirm(pump: Pump) -> None:
            pump.stop()
            confirm(pump.name)

        def stop() -> None:
            problems = for_all(pumps_of(self.rig), stop_and_confirm, STOP_TIME)
            self.unstopped = [about(name, problem) for name, problem in problems.items() if problem]

        words = worded("someone gave `pendrop rig stop`", window="someone stopped the rig from a terminal")
        if not self._sound("request", words, stop):
            stop()

    def _sound(self, cause: Cause, message: str, stop: Callable[[], object]) -> bool:
        """Raise an alarm and call `stop`, unless one of this cause stands. Return whether it is new."""
        with self._lock:
            if cause in self._alarms:
                return False
            self._alarms[cause] = alarm = Alarm(self.rig.clock.now(), cause, Message(cause, message))
        # No listener may delay the stop, and no slow pump the news.
        stopping = threading.Thread(target=stop, name="stop", daemon=True)
        stopping.start()
        _tell(self.on_alarm, alarm)
        stopping.join()
        return True


def _tell(listeners: list[Callable[..., object]], *news: object) -> None:
    for listener in tuple(listeners):
        # A listener's fault must not end the watch.
        with contextlib.suppress(Exception):
            listener(*news)

"""Writing the supervisor's readings into the run, from a thread whose disk can hold up no alarm."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import Self

from ...core.messages import about, as_message
from ...instrument.rig import Report
from ..safety.control import Control
from ..safety.supervisor import Supervisor
from ..store import StorageError
from ..store.records import RawReading
from ..store.writer import RunWriter

LOG_INTERVAL = 10.0
_AFTER_AN_ALARM = 600.0
_LONGEST_QUEUE = 20_000
_MOST_ADVICE = 50


class Recorder:
    """Logs each instrument every 10 s, and whenever its state or trouble changes, inside a `with` block.

    For ten minutes after an alarm, every reading is logged. `warn` gets each instrument's warnings once.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        run: RunWriter,
        control: Control,
        serials: Mapping[str, str],
        warn: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._supervisor, self._run, self._control, self._serials = supervisor, run, control, serials
        self._queue: deque[RawReading] = deque(maxlen=_LONGEST_QUEUE)
        self._warn, self._advice, self._advised = warn, list[str](), 0
        self._logged: dict[str, tuple[float, object]] = {}
        self._ended, self._writing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._write, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        self._supervisor.on_report.append(self._heard)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._supervisor.on_report.remove(self._heard)
        self._ended.set()
        self._thread.join(60.0)

    def _heard(self, name: str, report: Report) -> None:
        rig = self._supervisor.rig
        for advice in (about(name, as_message(warning, "SensorWarning")) for warning in report.warnings):
            if advice not in self._advice and len(self._advice) < _MOST_ADVICE:
                self._advice.append(advice)
        now, state = rig.clock.now(), (report.snapshot.state, report.problems)
        last, last_state = self._logged.get(name, (0.0, None))
        is_alarming = any(now - alarm.time < _AFTER_AN_ALARM for alarm in self._supervisor.alarms)
        if state == last_state and now - last < 0.95 * LOG_INTERVAL and not is_alarming:
            return
        self._logged[name], serial = (now, state), self._serials.get(name, "")
        for role in [role for role, own in rig.file.roles.items() if own == name] or [""]:
            for reading in report.snapshot.readings:
                self._queue.append(RawReading.of(reading, role=role, instrument=name, serial=serial))
            for quantity in rig.instruments[name].quantities[:1] if report.error else ():
                self._queue.append(RawReading(role, quantity, None, now, name, serial, report.error))

    def _write(self) -> None:
        ended = False
        while not ended:
            ended = self._ended.wait(0.5)
            self.flush()

    def flush(self) -> None:
        with self._writing:
            for advice in self._advice[self._advised :]:
                self._advised += 1
                self._warn(advice)
            try:
                if readings := [self._queue.popleft() for _ in range(len(self._queue))]:
                    self._run.log(readings)
            except StorageError as error:
                self._control.fail(error)

"""The subscriber that sends a message when a run ends, raises an alarm or waits, and keeps the heartbeat."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from ...core import PendropError
from ...core.messages import prefixed
from ...instrument.rig_file import Notify
from ..running.events import Asking, Ended, Notice, RunEvent, Watching
from .sending import Addresses, beat, dispatch, read_addresses

_LONGEST_TEXT = 1500


class Messenger:
    """Works in threads of its own until `close`. `warn` gets each problem once, and `log` the courier's.

    `name` begins each subject.
    """

    def __init__(
        self,
        settings: Notify,
        name: str,
        folder: Path,
        log: Path,
        warn: Callable[[str], object],
        *,
        has_ended: bool,
    ) -> None:
        self._settings, self._name, self._folder, self._log, self._warn = settings, name, folder, log, warn
        self._to, self._closed = Addresses(), threading.Event()
        self._told: set[str] = set()
        self._has_ended = has_ended
        _aside(lambda: self._complain(dispatch(self._read(), pauses=(), log=log)))
        _aside(self._keep_beating)

    def __call__(self, event: RunEvent) -> None:
        if isinstance(event, Notice) and event.level == "alarm":
            self._send("ALARM", event.message, "failure")
        elif isinstance(event, Asking):
            _aside(lambda: self._remind(event))
        elif isinstance(event, Watching | Ended) and not self._has_ended:
            self._has_ended = True
            ended = event.ended if isinstance(event, Watching) else event
            pumps = [f"ALARM: {problem}" for problem in ended.unstopped]
            lines = [ended.message, *(pumps or ["The pumps are stopped. The cell keeps its pressure."])]
            is_well = ended.status == "finished" and not pumps
            subject = f"the run {'was aborted' if ended.status == 'aborted' else ended.status}"
            if ended.status == "finished" and not ended.report:
                lines.append("There is no report.")
            self._send(subject, "\n".join(lines), "success" if is_well else "failure")

    def close(self) -> None:
        self._closed.set()

    def _remind(self, asking: Asking) -> None:
        if not asking.prompt.closed.wait(self._settings.operator_delay):
            self._send("waiting for the operator", asking.prompt.text, "warning")

    def _send(self, subject: str, text: str, kind: str) -> None:
        body = f"{text[:_LONGEST_TEXT]}\n\n{time.strftime('%Y-%m-%d %H:%M:%S')}, {self._folder}"
        title = " ".join(f"pendrop: {subject} ({self._name})".split())

        def hand_over() -> None:
            # The addresses as last read, if there are any: their drive may have gone since.
            problems = dispatch(
                self._to if self._to.messages else self._read(), title, body, kind, log=self._log
            )
            _aside(lambda: self._complain(problems))

        # No daemon, so that a program which ends now still starts its courier.
        threading.Thread(target=hand_over, name="messenger", daemon=False).start()

    def _read(self) -> Addresses:
        try:
            if self._settings.addresses is not None:
                self._to = read_addresses(self._settings.addresses)
        except PendropError as error:
            self._complain([prefixed("nobody will be told of this run: ", error, code="nobody-told")])
        return self._to

    def _keep_beating(self) -> None:
        to = self._read()
        while to.heartbeats and not self._closed.is_set():
            self._complain(beat(to))
            self._closed.wait(self._settings.heartbeat_interval)

    def _complain(self, problems: Iterable[str]) -> None:
        for problem in problems:
            if problem not in self._told and not self._closed.is_set():
                self._told.add(problem)
                self._warn(problem)


def _aside(work: Callable[[], object]) -> None:
    with contextlib.suppress(RuntimeError):  # No thread starts while Python exits.
        threading.Thread(target=work, name="messenger", daemon=True).start()

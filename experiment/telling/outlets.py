"""Subscribing the status page and the messages to a run's events."""

import contextlib
from collections.abc import Callable, Iterator

from ...core.messages import prefixed
from ..running.diagnostics import LOG_NAME
from ..running.events import Ended, Notice, Stream, Watching
from ..safety.hazards import Alarm
from ..safety.supervisor import Supervisor
from ..store import Run
from .messenger import Messenger
from .status_keeper import StatusKeeper


@contextlib.contextmanager
def telling(
    events: Stream,
    run: Run,
    supervisor: Supervisor,
    warn: Callable[[str], object],
    is_paused: Callable[[], bool] = lambda: False,
    *,
    has_ended: bool = False,
) -> Iterator[None]:
    """Keep the status, and send what the rig file asks for, inside the block. `warn` gets their problems."""
    file = supervisor.rig.file
    outlets: list[StatusKeeper | Messenger] = [
        StatusKeeper(run, supervisor, file.notify.status_page, warn, is_paused)
    ]
    if file.notify.addresses is not None:
        name = ", ".join(filter(None, ["SIMULATED" if run.simulated else "", file.name, run.title]))
        folder = run.folder.absolute()
        outlets.append(Messenger(file.notify, name, folder, folder / LOG_NAME, warn, has_ended=has_ended))
    with contextlib.ExitStack() as stack:
        for outlet in outlets:
            stack.callback(outlet.close)
            stack.enter_context(events.subscribed(outlet))
        yield


@contextlib.contextmanager
def telling_after(
    ended: Ended, run: Run, supervisor: Supervisor, warn: Callable[[str], object]
) -> Iterator[None]:
    """Go on telling of a run whose runner has gone, while its cell is watched."""
    events = Stream()

    def alarmed(alarm: Alarm) -> None:
        events.publish(Notice(alarm.time, "alarm", prefixed("after the run: ", alarm.message)))

    with telling(events, run, supervisor, warn, has_ended=True):
        events.publish(Watching(ended, None))
        supervisor.on_alarm.append(alarmed)
        try:
            yield
        finally:
            supervisor.on_alarm.remove(alarmed)
            events.publish(ended)

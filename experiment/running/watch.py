"""Watching and logging a cell that is still under pressure when its run has ended."""

import contextlib
import math
import threading
from pathlib import Path

from ...core import PendropError
from ...core.messages import kind_of, prefixed
from ..safety.awake import staying_awake
from ..safety.control import Control
from ..safety.hazards import FROZEN_SENSOR, allowed_disagreement, is_shut_off, is_vented
from ..safety.supervisor import Supervisor
from ..store.writer import RunWriter, resume_run
from ..telling.outlets import telling_after
from .diagnostics import keeping_log, log
from .events import Ended
from .recorder import Recorder

_STOP_PAUSE = 60.0
# Longer than it takes to notice that a transducer has frozen.
_VENTED_FOR = 90.0


def is_seen_vented(supervisor: Supervisor) -> bool:
    """Return whether the transducer shows no pressure, and gives no reason to think that it is broken."""
    reading = supervisor.reading("cell_pressure", "pressure")
    if reading is None or _frozen_transducer(supervisor):
        return False
    cell, pump = reading.require(), supervisor.reading("pressure_pump", "pressure")
    valve = supervisor.latest().get(supervisor.rig.file.roles.get("isolation_valve", ""))
    is_joined = valve is None or not is_shut_off(valve[1], supervisor.valve_open)
    if pump and is_joined and pump.require() > cell + allowed_disagreement(supervisor.safety, cell):
        return False
    return is_vented(supervisor.rig, cell)


def _frozen_transducer(supervisor: Supervisor) -> str:
    doubt = supervisor.doubts().get("cell_pressure")
    return doubt if doubt is not None and doubt.code == FROZEN_SENSOR else ""


def needs_watch(supervisor: Supervisor) -> bool:
    """Return False only if the pumps stand, and the cell is seen to be vented."""
    return bool(supervisor.unstopped) or not is_seen_vented(supervisor)


def keep_watch(supervisor: Supervisor, run: RunWriter, released: threading.Event) -> bool:
    """Record alarms until the cell is vented or `released` is set, and return whether there were any.

    A pump that has not confirmed its stop is told again every minute.
    """
    recorded: dict[str, float] = {}
    with contextlib.suppress(PendropError, OSError):  # A lost disk may be what ended the run.
        recorded = {kind_of(event.message): event.time for event in run.events() if event.level == "alarm"}
    known = {alarm for alarm in supervisor.alarms if recorded.get(alarm.cause, -math.inf) >= alarm.time}
    clock, before = supervisor.rig.clock, len(known)
    stopped = needed = clock.now()
    is_over = False
    while not is_over:
        clock.sleep(max(0.25, clock.shortest_poll))
        if needs_watch(supervisor):
            needed = clock.now()
        is_over = released.is_set() or supervisor.has_ended or clock.now() - needed > _VENTED_FOR
        # In a run this is only a warning, lest a night be lost. A blind watch is worth an alarm.
        if not (is_over or supervisor.alarms) and (doubt := _frozen_transducer(supervisor)):
            supervisor.halt(doubt)
        for alarm in supervisor.alarms:
            if alarm not in known:
                known.add(alarm)
                with contextlib.suppress(PendropError):  # A full disk must not end the watch.
                    run.event(prefixed("after the run: ", alarm.message), level="alarm")
        if supervisor.unstopped and not is_over and clock.now() - stopped > _STOP_PAUSE:
            supervisor.stop()
            stopped = clock.now()
    return len(known) > before


def log_until_released(
    supervisor: Supervisor, folder: Path, released: threading.Event, ended: Ended | None = None
) -> None:
    """Go on adding readings and alarms to a run that has ended, for a supervisor that outlives it.

    Given how it `ended`, its status page, its messages and its heartbeat go on too.
    """
    clock = supervisor.rig.clock
    with (
        contextlib.suppress(PendropError),
        resume_run(folder, now=clock.now) as run,
        keeping_log(folder, supervisor),
        Recorder(supervisor, run, Control(clock), {}),
        staying_awake(log.warning),
        contextlib.nullcontext() if ended is None else telling_after(ended, run, supervisor, log.warning),
    ):
        keep_watch(supervisor, run, released)

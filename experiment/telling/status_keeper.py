"""The subscriber that keeps a run's status and its page up to date, from threads of its own."""

import base64
import contextlib
import json
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ...core import PendropError
from ...core.columns import CONTACT_ANGLE, PRESSURE, TENSION
from ...core.files import write_file
from ...core.messages import prefixed
from ..running.events import Asking, Ended, Notice, PointEnded, Progress, RunEvent, Seen, Watching, finding
from ..running.prompts import Prompt
from ..safety.supervisor import Supervisor
from ..store import Run
from . import status

PAGE = "status.html"
_MOST_NOTICES, _PICTURE_SIDE = 10, 360
# Seconds for which the run's own folder, and then the program's exit, wait for the last page.
_LAST_WRITE, _LAST_COPY = 5.0, 2.0


class StatusKeeper:
    """Writes into the run's folder and to `copy` until `close`. `warn` hears once of a page that fails."""

    def __init__(
        self,
        run: Run,
        supervisor: Supervisor,
        copy: Path | None,
        warn: Callable[[str], object],
        is_paused: Callable[[], bool],
    ) -> None:
        self._folder, self._supervisor, self._warn, self._is_paused = run.folder, supervisor, warn, is_paused
        earlier = status.read_status(run.folder) or {}
        self._fields: dict[str, Any] = {
            **{"version": status.VERSION, "title": run.title, "simulated": run.simulated},
            **{"state": "running", "stage": "starting", "remaining_s": None},
            **{key: earlier.get(key, []) for key in ("points", "notices")},
        }
        self._seen: Seen | None = None
        self._prompt: Prompt | None = None
        self._closed, self._lock = threading.Event(), threading.Lock()
        self._own = self._start(self._write_own, run.folder)
        self._copier = None if copy is None else self._start(self._write_page, copy)

    def __call__(self, event: RunEvent) -> None:
        with self._lock:
            self._fields = self._fields | self._changes(event)

    def close(self) -> None:
        """Write the last state. A dead share is not waited for."""
        with self._lock:
            if self._fields["state"] in status.ACTIVE:
                self._fields = self._fields | {"state": "failed", "stage": "the run broke off"}
        self._closed.set()
        self._own.join(_LAST_WRITE)
        if self._copier is not None:
            threading.Thread(target=self._copier.join, args=(_LAST_COPY,), daemon=False).start()

    def _changes(self, event: RunEvent) -> dict[str, Any]:
        match event:
            case Seen() if event.drop is not None:
                self._seen = event
            case Asking():
                self._prompt = event.prompt
            case Progress():
                stage = f"[{event.step.number}/{event.steps}] {event.step}: {event.stage}"
                return {"stage": stage, "remaining_s": round(event.remaining)}
            case Notice() if event.level != "info":
                notice = {"time": time.time(), "level": event.level, "message": event.message}
                return {"notices": [*self._fields["notices"], notice][-_MOST_NOTICES:]}
            case PointEnded():
                others = [point for point in self._fields["points"] if point["step"] != event.step.number]
                return {"points": [*others, _point(event)]}
            case Watching():
                return {"state": "watching", "stage": event.ended.message, "remaining_s": None}
            case Ended():
                return {"state": event.status, "stage": event.message, "remaining_s": None}
        return {}

    def _now(self) -> dict[str, Any]:
        now = self._fields | {"written": time.time(), "question": None}
        if (prompt := self._prompt) is not None and not prompt.closed.is_set():
            now |= {"state": "waiting", "question": str(prompt.text)}
        elif now["state"] == "running" and self._is_paused():
            now["state"] = "paused"
        pressure = self._supervisor.reading("cell_pressure", "pressure")
        temperature = self._supervisor.reading("cell_temperature", "temperature")
        now |= PRESSURE.cell(None if pressure is None else pressure.value)
        return now | {"temperature_K": None if temperature is None else temperature.value}

    def _start(self, write: Callable[[Path], None], path: Path) -> threading.Thread:
        def keep() -> None:
            has_warned = is_last = False
            while not is_last:
                is_last = self._closed.is_set()
                try:
                    write(path)
                except Exception as error:
                    if not (has_warned or self._closed.is_set()):
                        has_warned = True
                        self._warn(prefixed("the status page is not up to date: ", error, code="no-status"))
                self._closed.wait(status.INTERVAL)

        thread = threading.Thread(target=keep, name="status", daemon=True)
        thread.start()
        return thread

    def _write_own(self, folder: Path) -> None:
        # A reader on Windows or a full disk costs one update. The run's own data tell of the disk.
        with contextlib.suppress(PendropError):
            if folder.is_dir():
                write_file(folder / status.NAME, json.dumps(self._now()), hurried=True)
                self._write_page(folder / PAGE)

    def _write_page(self, path: Path) -> None:
        now = self._now()
        page = _template().render(
            now,
            is_active=now["state"] in status.ACTIVE,
            silent_after=status.SILENT_AFTER,
            picture=_picture(self._seen),
            clock=lambda moment: time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(moment)),
        )
        write_file(path, page, hurried=True)


def _point(event: PointEnded) -> dict[str, Any]:
    result = event.result
    return {
        "step": event.step.number,
        "set_points": str(event.step),
        "status": result.status,
        "finding": finding(result),
        **PRESSURE.cell(result.pressure),
        **TENSION.cell(result.tension),
        **CONTACT_ANGLE.cell(result.angle),
    }


def _picture(seen: Seen | None) -> str:
    if seen is None:
        return ""
    import cv2

    image = seen.frame.pixels
    stride = -(-max(image.shape[:2]) // _PICTURE_SIDE)
    small = image[::stride, ::stride].astype("float32")
    shown = (small * (255 / max(float(small.max()), 1e-9))).clip(0, 255).astype("uint8")
    return base64.b64encode(cv2.imencode(".jpg", shown)[1].tobytes()).decode()


@cache
def _template() -> Any:
    import jinja2

    text = Path(__file__).with_name("status.html.j2").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True).from_string(text)

"""`pendrop watch`: follow a run from another terminal."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ..output import is_unread, json_line

_PAUSE = 1.0


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")],
    once: Annotated[bool, typer.Option("--once", help="Show the present state, and end.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each update.")] = False,
) -> None:
    """Follow a run from another terminal, until it ends. This only reads: Ctrl-C leaves the run alone.

    Example: pendrop watch runs/monday
    """
    from ...experiment.telling.status import ACTIVE, read_status

    now, shown, is_well = read_status(folder) or _stored(folder), [], True
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            is_well = now["state"] in (*ACTIVE, "finished")
            if as_json:
                lines = [(now["written"], now["state"])]
                if lines != shown:
                    print(json_line(now | _verdict(now, is_well)), flush=True)
            else:
                lines = list(_lines(now))
                for line in lines:
                    if line not in shown:
                        print(line, flush=True)
            if once or now["state"] not in ACTIVE or is_unread():
                break
            time.sleep(_PAUSE)
            now, shown = read_status(folder, last=now) or now, lines
    if not is_well:
        raise typer.Exit(1)


def _stored(folder: Path) -> dict[str, Any]:
    """Return what the raw data say of a run that keeps no status."""
    from ...experiment.store import Run

    run = Run(folder)
    state = run.status if run.status in ("finished", "aborted", "failed") else "silent"
    fields = {"title": run.title, "simulated": run.simulated, "state": state, "written": run.last_time}
    fields |= {"age_s": round(max(time.time() - run.last_time, 0), 1), "stage": "this run keeps no status"}
    empty = dict.fromkeys(("remaining_s", "question", "pressure_MPa", "temperature_K"))
    return fields | empty | {"points": [], "notices": []}


def _verdict(now: dict[str, Any], is_well: bool) -> dict[str, Any]:
    messages = [notice["message"] for notice in now["notices"]]
    if not is_well:
        return {"status": "failed", "messages": [*messages, _state(now)]}
    return {"status": "warning" if messages else "ok", "messages": messages}


def _state(now: dict[str, Any]) -> str:
    if now["state"] == "silent":
        return f"no news for {now['age_s'] / 60:.0f} min: pendrop or its computer may have stopped"
    return f"{now['state']}: {now['question'] or now['stage']}"


def _lines(now: dict[str, Any]) -> Iterator[str]:
    yield f"SIMULATED: {now['title']}" if now["simulated"] else now["title"]
    for point in now["points"]:
        yield f"point {point['step']}, {point['set_points']}: {point['finding']}"
    for notice in now["notices"]:
        stamp = time.strftime("%H:%M:%S", time.localtime(notice["time"]))
        yield f"{stamp} {'ALARM' if notice['level'] == 'alarm' else 'warning'}: {notice['message']}"
    forms = {"pressure_MPa": "{:.2f} MPa", "temperature_K": "{:.1f} K"}
    facts = [form.format(now[key]) for key, form in forms.items() if now[key] is not None]
    if now["remaining_s"]:
        facts.append(f"about {-(-now['remaining_s'] // 60)} min left")
    yield _state(now) + (f" ({', '.join(facts)})" if facts else "")

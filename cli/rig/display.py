"""Tables of ports, drivers and readings."""

import re
from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...core import InputError
from ...core.settings_keys import Key, in_words, inline_toml
from ...instrument import Reading, Rig, RigFile, SerialInstrument
from ...instrument.reading import Quantity
from ...instrument.registry import driver_names, load_driver
from ...instrument.rig import Report
from ...instrument.rig_draft import driver_keys
from ..output import json_line

# JSON has the same units whatever the rig file prefers.
_JSON_UNITS: dict[Quantity, tuple[str, float]] = {
    "pressure": ("pressure_MPa", 1e6),
    "temperature": ("temperature_K", 1.0),
    "density": ("density_kg_m3", 1.0),
    "period": ("period_us", 1e-6),
    "flow": ("flow_mL_min", 1e-6 / 60),
    "volume": ("volume_mL", 1e-6),
    "resistance": ("resistance_ohm", 1.0),
}
_KINDS = {list: "a list", dict: "a table", str: "text", float: "a number", int: "a whole number"}
_STYLES = {"ok": "green", "warning": "yellow", "fault": "bold red", "failed": "bold red", "stale": "yellow"}


def plain(text: str) -> Text:
    """Return what a user or an instrument wrote, with no markup or control character in force."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text))


def table_of(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        cells = [plain(cell) for cell in row]
        if "status" in headings:
            status = cells[headings.index("status")]
            status.stylize(_STYLES.get(status.plain, ""))
        table.add_row(*cells)
    return table


def console() -> Console:
    """Return a console that breaks no line when its output goes to a file."""
    return Console() if Console().is_terminal else Console(width=400)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    out = console()
    with out.capture() as captured:
        out.print(table_of(headings, rows))
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def status_of(report: Report) -> str:
    return (
        "failed" if report.error else "fault" if report.problems else "warning" if report.warnings else "ok"
    )


def shown(file: RigFile, reading: Reading) -> str:
    if reading.value is None:
        return f"no {reading.quantity}"
    symbol, unit = file.display_unit(reading.quantity)
    return f"{unit.from_si(reading.value):z.6g} {'°' if symbol in ('C', 'F') else ''}{symbol}"


def summary(file: RigFile, report: Report) -> str:
    readings = [shown(file, reading) for reading in report.snapshot.readings]
    return ", ".join(filter(None, [*readings, report.snapshot.state]))


def print_check(rig: Rig, reports: Mapping[str, Report], *, as_json: bool, simulated: bool) -> None:
    if as_json:
        for name, report in reports.items():
            print(json_line(_json_row(rig, name, report) | {"simulated": simulated}))
        return
    rows = [
        (name, status_of(report), summary(rig.file, report), str(report.identity or ""))
        for name, report in reports.items()
    ]
    print_table(("instrument", "status", "reading", "identity"), rows)
    for name, report in reports.items():
        for message in report.problems + report.warnings:
            print(plain(f"{name}: {message}"), flush=True)


def _json_row(rig: Rig, name: str, report: Report) -> dict[str, object]:
    entry, identity = rig.file.instruments[name], report.identity
    row: dict[str, object] = {
        "instrument": name,
        "driver": entry.driver,
        "roles": [role for role, holder in rig.file.roles.items() if holder == name],
        "port": getattr(entry.settings, "port", None),
        "status": status_of(report),
        "messages": report.problems + report.warnings,
        **{key: getattr(identity, key, None) or None for key in ("model", "serial_number", "firmware")},
        "state": report.snapshot.state or None,
    }
    values = {reading.quantity: reading.value for reading in report.snapshot.readings}
    for quantity in rig.instruments[name].quantities:
        (key, size), value = _JSON_UNITS[quantity], values.get(quantity)
        row[key] = None if value is None else float(f"{value / size:.12g}")
    return row


def print_drivers() -> None:
    rows = []
    for name in driver_names():
        try:
            driver = load_driver(name)
            rows.append(
                (name, driver.title, str(driver.line) if issubclass(driver, SerialInstrument) else "")
            )
        except InputError as error:
            rows.append((name, str(error), ""))
    print_table(("driver", "instrument", "default line settings"), rows)


def print_driver_keys(name: str) -> None:
    rows = [(key.name, _default(key), _takes(key)) for key in driver_keys(load_driver(name))]
    print_table(("key", "default", "takes"), rows)


def _default(key: Key) -> str:
    if key.required:
        return "(required)"
    if key.choices:
        return next((inline_toml(each) for each in key.choices if in_words(each) == key.default), "")
    return inline_toml(key.default) if key.default and (key.dimension or str in key.types) else key.default


def _takes(key: Key) -> str:
    if key.dimension:
        return f'like "{key.dimension.example}"'
    kinds = (words for kind, words in _KINDS.items() if kind in key.types)
    separator = " or " if bool in key.types else ", "
    return separator.join(map(inline_toml, key.choices)) or next(kinds, "a path")

"""The list of instruments: their state and readings, and a test of each."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_args

from PyQt6.QtWidgets import QMenu

from ...calibration.quantities import Display
from ...core import PendropError
from ...core.messages import prefixed
from ...instrument import Camera, Reading, Rig
from ...instrument.drivers.manual import Manual, ManualSettings
from ...instrument.port_names import same_port_key
from ...instrument.registry import driver_names, load_driver
from ...instrument.rig import Report, examine
from ...instrument.rig_draft import RigDraft
from ...instrument.rig_file import ROLE_TYPES, role_words
from ...instrument.traffic import TrafficLog
from ..application import Application
from ..display_units import BY_QUANTITY
from ..signals import pyqtSignal
from ..widgets import Card, Heading, Listing, Remark, button, row, run_job, styled

_HEADINGS = (
    Heading("name", "Name", always=True),
    Heading("role", "Role", always=True),
    Heading("port", "Port", always=True),
    Heading("status", "State", always=True),
    Heading("reading", "Reading", always=True),
)


def drivers_by_job() -> dict[str, dict[str, dict[str, str]]]:
    """Return each driver's first keys by its title, under what it is for. A broken one is listed as such."""
    jobs = sorted(dict.fromkeys(ROLE_TYPES.values()), key=lambda kind: kind.__name__ == "Thermometer")
    groups = {role_words(kind).capitalize(): {} for kind in jobs} | {"Other": {}}
    for name in driver_names():
        try:
            driver = load_driver(name)
        except PendropError:
            groups["Other"][f"{name} (fails to load)"] = {"driver": name}
            continue
        if driver is Manual:
            continue
        job = next((role_words(kind).capitalize() for kind in jobs if issubclass(driver, kind)), "Other")
        title = driver.title or name
        groups[job][f"{title} ({name})" if title in groups[job] else title] = {"driver": name}
    for kind in get_args(ManualSettings.model_fields["kind"].annotation):
        job = groups.get(kind.replace("_", " ").capitalize(), groups["Other"])
        job[Manual.title] = {"driver": "manual", "kind": kind}
    return groups


class InstrumentList(Card):
    """`is_live` tells that the connected rig is that of the draft. `tested` gives a test's own traffic."""

    edited = pyqtSignal(str)
    tested = pyqtSignal(object)

    def __init__(self, app: Application) -> None:
        self.table = Listing(_HEADINGS, app.units)
        self.add_button = button("Add instrument", role="menu")
        self.remove_button = button("Remove", self._remove)
        self.cable_button = button("Unplug", self._switch_cable, tip="Pull or replace the virtual cable")
        tip = "Identify and read it. Nothing is started or moved."
        self.test_button = button("Test", lambda: self.test(self.name), tip=tip)
        self.test_all_button = button("Test all", self._test_all, tip=tip)
        self.detail = Remark()
        buttons = (self.cable_button, self.test_button, self.test_all_button)
        top = row(self.add_button, self.remove_button, None, *buttons)
        super().__init__("", top, (self.table, 1), self.detail)
        self._app, self.draft, self.is_live = app, RigDraft(), False
        self._mistakes: Mapping[str, str] = {}
        self._tests: dict[str, tuple[dict[str, Any], Report | None]] = {}
        self._waiting: list[str] = []
        self._unplugged: set[object] = set()
        self._log = TrafficLog()
        menu = QMenu(self.add_button)
        menu.aboutToShow.connect(partial(self._fill_menu, menu))
        self.add_button.setMenu(menu)
        self.table.chosen.connect(self._show_chosen)

    @property
    def name(self) -> str:
        return (self.table.current or {}).get("name", "")

    @property
    def is_testing(self) -> bool:
        return bool(self._waiting)

    def set_draft(self, draft: RigDraft) -> None:
        self.draft, self._tests = draft, {}
        self.table.set_rows([])

    def choose(self, name: str) -> None:
        if name in self.draft.instruments:
            self.table.choose(list(self.draft.instruments).index(name))

    def refresh(self, mistakes: Mapping[str, str] | None = None) -> None:
        self._mistakes = self._mistakes if mistakes is None else mistakes
        self.table.set_rows(map(self._row, self.draft.instruments))
        self._show_chosen()

    def add(self, driver: str, **keys: str) -> None:
        name = self.draft.add(driver)
        self.draft.instruments[name] |= keys
        self.draft.give_role(name)
        self.edited.emit(name)

    def test(self, name: str) -> None:
        """Tests take turns, since two instruments may share a port."""
        if name and name not in self._waiting:
            self._waiting.append(name)
            self._tests[name] = dict(self.draft.instruments[name]), None
            if len(self._waiting) == 1:
                self._test_next()
            self.refresh()

    def _test_all(self) -> None:
        for name in self.draft.instruments:
            kind = self.draft.kind(name)
            if not (kind and kind.needs_operator):
                self.test(name)

    def _test_next(self) -> None:
        if not self._waiting:
            return
        name, draft = self._waiting[0], self.draft
        settings = dict(draft.instruments.get(name, {}))

        def finish(report: Report) -> None:
            if draft is self.draft:
                self._tests[name] = settings, report
            self._waiting.pop(0)
            self._test_next()
            self.refresh()

        try:
            work = self._examination(name)
        except PendropError as error:
            finish(Report(error=str(error)))
        else:
            run_job(lambda _: work(), finish, lambda error: finish(Report(error=error)))

    def _examination(self, name: str) -> Callable[[], Report]:
        connection, rig = self._app.connection, self._app.connection.rig
        if name not in self.draft.instruments or self._mistake(name):
            raise PendropError("correct its settings first")
        if connection.occupied:
            raise PendropError(f"the rig is in use by {connection.occupied}: test it afterwards")
        if rig and self.is_live and connection.virtual:
            return partial(examine, rig.instruments[name])
        file = self.draft.alone(name)
        entry = file.instruments[name]
        if connection.state in ("connecting", "disconnecting"):
            raise PendropError(f"the rig is {connection.state}: try again in a moment")
        for other, held in rig.file.instruments.items() if rig else ():
            if rig and (held.driver, held.settings) == (entry.driver, entry.settings):
                return partial(examine, rig.instruments[other])
            ports = {same_port_key(getattr(each.settings, "port", "")) for each in (held, entry)}
            if len(ports) == 1 and (hasattr(entry.settings, "port") or held.driver == entry.driver):
                raise PendropError(
                    f"{other} of the connected rig has it, with other settings: disconnect first"
                )
        log = rig.traffic if rig else self._log
        self.tested.emit(log)

        def alone() -> Report:
            with Rig(file, operator=self._app.prompts.operator) as own:
                own.traffic.listeners.append(log.add)
                return own.check()[name]

        return alone

    def _mistake(self, name: str) -> str:
        own = f"instruments.{name}."
        return next((text for key, text in self._mistakes.items() if f"{key}.".startswith(own)), "")

    def _row(self, name: str) -> dict[str, str]:
        table, connection = self.draft.instruments[name], self._app.connection
        roles = [role.replace("_", " ") for role, holder in self.draft.roles.items() if holder == name]
        state = dict(zip(("status", "reading", "detail"), self._state(name), strict=True))
        port = "virtual" if self.is_live and connection.virtual else str(table.get("port", ""))
        return {"name": name, "role": ", ".join(roles), "port": port, **state}

    def _test_of(self, name: str) -> Report | None:
        """Return the result of a test with the present settings, if there is one."""
        settings, test = self._tests.get(name, (None, None))
        return test if settings == self.draft.instruments.get(name) else None

    def _state(self, name: str) -> tuple[str, str, str]:
        connection, test = self._app.connection, self._test_of(name)
        if self._mistake(name) and not (self.is_live and connection.virtual):
            return "mistake", "", "correct its settings, in the form on the right"
        if self._tests.get(name) == (self.draft.instruments[name], None):
            return "testing…", "", ""
        found = ""
        if test is not None:
            found = prefixed("test failed: ", test.error) if test.error else f"it answers: {test.identity}"
        instrument = connection.rig.instruments.get(name) if self.is_live and connection.rig else None
        if instrument is None:
            if test is None:
                return "not tested", "", ""
            status = "failed" if test.error else "fault" if test.problems else "ok"
            return status, self._readings(test), found if test.error else _told(test, found)
        if isinstance(instrument, Camera) and (feed := connection.feed) and feed.camera is instrument:
            if feed.error:
                return "lost", "", feed.error
            size = "{1} × {0} px".format(*feed.frame.pixels.shape) if feed.frame else ""
            return "connected" if size else "waiting…", size, found
        report = connection.reports().get(name)
        if report is None:
            return "by hand" if instrument.needs_operator else "waiting…", "", found
        if report.error:
            return "lost", "", prefixed("", report.error, ". pendrop keeps trying")
        status = "fault" if report.problems else "warning" if report.warnings else "connected"
        if status == "connected" and any(
            connection.sensed(name, r.quantity).stale for r in report.snapshot.readings
        ):
            return "stale", "", "no fresh reading for some seconds"
        return status, self._readings(report), _told(report, found)

    def _readings(self, report: Report) -> str:
        def shown(reading: Reading) -> str:
            if reading.value is None:
                return f"no {reading.quantity}"
            if reading.quantity in ("period", "resistance"):
                return Display.of("s" if reading.quantity == "period" else "ohm").text(reading.value)
            if reading.quantity == "volume" and abs(reading.value) >= 1e-6:
                return f"{reading.value * 1e6:.3f} mL"
            return self._app.units.format(reading.value, BY_QUANTITY[reading.quantity])

        return ", ".join(filter(None, [*map(shown, report.snapshot.readings), report.snapshot.state]))

    def _show_chosen(self) -> None:
        chosen, virtual = self.table.current or {}, self._app.connection.virtual if self.is_live else None
        detail = chosen.get("detail", "")
        self.detail.say(prefixed(f"{self.name}: ", detail) if detail else "")
        test = self._test_of(self.name) if chosen else None
        is_bad = chosen.get("status") in ("failed", "fault", "lost", "mistake") or (test and test.error)
        styled(self.detail, role="error" if is_bad else "muted")
        self.add_button.setEnabled(not virtual)
        self.remove_button.setEnabled(bool(chosen) and not virtual)
        self.test_button.setEnabled(bool(chosen))
        self.test_all_button.setEnabled(bool(self.draft.instruments))
        cable = virtual.cables.get(self.name) if virtual else None
        self.cable_button.setVisible(cable is not None)
        self.cable_button.setText("Plug in" if cable in self._unplugged else "Unplug")

    def _switch_cable(self) -> None:
        cable = self._app.connection.virtual.cables[self.name]
        self._unplugged ^= {cable}
        switch = cable.unplug if cable in self._unplugged else cable.replug
        run_job(lambda _: switch(), failed=self._app.tell)
        self._show_chosen()

    def _remove(self) -> None:
        self.draft.remove(self.name)
        self.edited.emit(next(iter(self.draft.instruments), ""))

    def _fill_menu(self, menu: QMenu) -> None:
        if menu.isEmpty():
            for job, drivers in drivers_by_job().items():
                group = menu.addMenu(job)
                assert group is not None
                for title, keys in drivers.items():
                    group.addAction(title.replace("&", "&&"), lambda keys=keys: self.add(**keys))


def _told(report: Report, found: str) -> str:
    return "; ".join(filter(None, [*report.problems, *report.warnings, found]))

"""The rig file that is open, and how it relates to the rig that is connected."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QApplication

from ...core import PendropError
from ...core.messages import prefixed
from ...instrument import Rig, SerialInstrument
from ...instrument.rig_draft import RigDraft
from ...instrument.traffic import TrafficLog
from ..application import Application
from ..disk import answering, reached
from ..widgets import Card, ElidedLabel, EmptyState, Remark, button, column, dialogs, menu_button, row
from ..widgets.basics import every, panel, sentence, stack
from ..widgets.key_form import plainly
from ..words import toml_files
from ..workspace import Workspace
from .editor import RigEditor, tab_of
from .instruments import InstrumentList
from .table_form import TableForm
from .traffic_view import TrafficView

_KINDS = toml_files("Rig files")


class RigWorkspace(Workspace):
    """It shows the connected rig, unless that would push aside a file with unsaved changes."""

    key, title, manual = "rig", "Rig", "gui-workspaces.md#rig"

    def __init__(self, app: Application) -> None:
        super().__init__(app)
        self.draft: RigDraft | None = None
        self._mistakes: dict[str, str] = {}
        self._followed: Rig | None = None
        self._live: Rig | None = None
        self.empty = EmptyState(
            "Describe your rig",
            "A rig file lists your instruments, their ports and the limits that hold for them. "
            "A camera alone is enough to begin.",
            {
                "New rig": self.new,
                "Open a rig file…": self.ask_to_open,
                "Try the virtual rig": app.connection.connect_virtual,
            },
            icon_name="rig",
        )
        self.instruments, self.traffic, self.editor = InstrumentList(app), TrafficView(app), RigEditor()
        self.heading, self.file_name = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.notice, self.error = Remark("warning"), Remark()
        self.save_button = button("Save", self.save)
        self.connect_button = button("Connect", self._connect, "primary")
        self.disconnect_button = button("Disconnect", app.connection.disconnect_rig)
        files = menu_button("Rig file", self._file_menu)
        buttons = files, self.save_button, self.disconnect_button, self.connect_button
        self._forms = Card("", self.editor, margin=4)
        body = row((column((self.instruments, 2), (self.traffic, 1)), 1), self._forms)
        self._page = panel(column(row(self.heading, (self.file_name, 1), *buttons), self.notice, (body, 1)))
        self._stack = stack(self.empty, self._page)
        self.setLayout(column(self.error, (self._stack, 1)))
        self.instruments.table.chosen.connect(self._show_chosen)
        self.instruments.table.clicked.connect(lambda: self.editor.show_tab("Instrument"))
        self.instruments.edited.connect(self._list_edited)
        self.instruments.tested.connect(self._follow_test)
        self.editor.edited.connect(self._check)
        app.connection.changed.connect(self._follow_connection)
        self._timer = every(300, self, self._tick)

    def fit(self, is_compact: bool) -> None:
        self._forms.setFixedWidth(410 if is_compact else 480)

    def activated(self) -> None:
        self._follow_connection()

    def open_paths(self, paths: list[Path]) -> None:
        try:
            draft = RigDraft.read(reached(paths[0].absolute()))
        except PendropError as error:
            self.error.say(str(error))
            return
        self.app.preferences.remember("rig", paths[0])
        self._replace(partial(self._show, draft))

    def unfinished(self) -> str:
        return "The rig file is not saved." if self.draft and self.draft.is_changed else ""

    def shut_down(self) -> None:
        self._timer.stop()

    def new(self) -> None:
        self._replace(lambda: self._show(RigDraft()))

    def save(self, then: Callable[[], object] = lambda: None, *, anew: bool = False) -> None:
        # A field that still has the focus has not handed in its text.
        if focused := QApplication.focusWidget():
            focused.clearFocus()
        if (draft := self.draft) is None or not self._is_sound():
            return

        def write(path: Path) -> None:
            try:
                kept = draft.save(reached(path))
            except PendropError as error:
                self.error.say(str(error))
                return
            self.app.preferences.remember("rig", path)
            self.app.tell(f"Saved {path}" + (f". The file as it was is {kept.name}" if kept else ""))
            self._check()
            then()

        if anew or draft.path is None:
            start = (draft.path or self.app.suggested_path("rig.toml")).absolute()
            dialogs.save_file(self, "Save the rig file", write, kinds=_KINDS, start=start)
        elif answering([draft.path]) and draft.is_changed_on_disk:
            text = f"Another program has changed {draft.path} since it was opened here."
            dialogs.ask(self, "Replace the file?", text, {"Replace": partial(write, draft.path)})
        elif draft.is_changed:
            write(draft.path)
        else:
            then()

    @property
    def _is_virtual(self) -> bool:
        return self._is_live and self.app.connection.virtual is not None

    @property
    def _is_live(self) -> bool:
        connection = self.app.connection
        if connection.rig is None or self.draft is None:
            return False
        paths = [path.absolute() for path in (connection.path, self.draft.path) if path]
        return connection.rig is self._live or (len(paths) == 2 and paths[0] == paths[1])

    def _file_menu(self) -> dict[str, Callable[[], object]]:
        entries: dict[str, Callable[[], object]] = {"New": self.new, "Open…": self.ask_to_open}
        if not self._is_virtual:
            entries["Save as…"] = partial(self.save, anew=True)
            entries["Try on the virtual rig"] = self.rehearse
        if self.app.connection.rig and not self._is_live:
            entries["Show the connected rig"] = partial(self._replace, self._show_connected)
        return entries | {str(p): partial(self.open_paths, [p]) for p in self.app.preferences.recent("rig")}

    def rehearse(self) -> None:
        """Connect emulators of this rig around a simulated cell."""
        if self.app.connection.occupied:
            self.error.say(f"the rig is in use by {self.app.connection.occupied}")
        elif self.draft and self._is_sound():
            connect = partial(self.app.connection.connect_virtual, file=self.draft.checked())
            self._replace(connect)

    def ask_to_open(self) -> None:
        start = next(iter(self.app.preferences.recent("rig")), None)
        dialogs.open_file(self, "Open a rig file", lambda p: self.open_paths([p]), kinds=_KINDS, start=start)

    def _replace(self, show: Callable[[], object]) -> None:
        if self.unfinished():
            answers = {"Discard": show, "Save": partial(self.save, show)}
            dialogs.ask(self, "Save the changes?", self.unfinished(), answers)
        else:
            show()

    def _show(self, draft: RigDraft, live: Rig | None = None) -> None:
        self.draft, self._live, self._mistakes = draft, live, {}
        if self.app.connection.rig is None:
            self.traffic.follow(TrafficLog())
        self.instruments.set_draft(draft)
        self.editor.set_draft(draft, locked=self._is_virtual)
        self._stack.setCurrentWidget(self._page)
        self._check()
        self.instruments.table.choose(0)

    def _show_connected(self) -> None:
        rig, path = self.app.connection.rig, self.app.connection.path
        if rig is None:
            return
        try:
            is_own = self.app.connection.virtual is None
            self._show(
                RigDraft.read(reached(path.absolute())) if path and is_own else RigDraft.of(rig.file), rig
            )
        except PendropError:
            self._show(RigDraft.of(rig.file), rig)

    def _follow_connection(self) -> None:
        connection = self.app.connection
        if not self.isVisible():
            return
        if connection.rig is not self._followed:
            was_virtual = self.editor.is_locked
            self._followed = connection.rig
            if connection.rig is not None:
                self.traffic.follow(connection.rig.traffic, _names_by_port(connection.rig))
                if not (self._is_live or self.unfinished()):
                    self._show_connected()
            elif was_virtual:
                self.draft = self._live = None
                self._stack.setCurrentWidget(self.empty)
        self._check()
        self.error.say(connection.error)

    def _follow_test(self, log: TrafficLog) -> None:
        if self.app.connection.rig is None:
            self.traffic.follow(log)

    def _list_edited(self, chosen: str) -> None:
        self.editor.show_tab("Instrument")
        self.editor.show_instrument(chosen)
        self._check()

    def _show_chosen(self) -> None:
        name, rig = self.instruments.name, self.app.connection.rig
        if name != self.editor.instrument:
            self.editor.show_instrument(name)
        held = rig.instruments.get(name) if rig and self._is_live else None
        own = self.draft.instruments.get(name, {}).get("port", "") if self.draft else ""
        self.traffic.port = held.port.name if isinstance(held, SerialInstrument) else str(own)

    def _check(self) -> None:
        """Judge the draft anew, and bring everything on the page into line with it."""
        if (draft := self.draft) is None:
            return
        connection = self.app.connection
        self.error.say("")
        self._mistakes = {} if self._is_virtual else draft.mistakes()
        self.editor.show_mistakes(self._mistakes)
        self.instruments.is_live = self._is_live
        self.instruments.refresh(self._mistakes)
        self.instruments.choose(self.editor.instrument)
        self.heading.setText(str(draft.content.get("name") or "Rig"))
        where = "simulated: its settings are fixed" if self._is_virtual else str(draft.path or "no file yet")
        self.file_name.setText(where + ("  ·  not saved" if draft.is_changed else ""))
        rig = connection.rig if self._is_live and not self._is_virtual else None
        is_behind = rig is not None and (bool(self._mistakes) or not draft.describes(rig.file))
        notice = ""
        if is_behind:
            notice = "The connected rig still has its old settings and limits. Reconnect to apply these."
        elif connection.rig and not self._is_live:
            notice = "This is not the rig that is connected."
        if notice and connection.occupied:
            notice += f" It is in use by {connection.occupied}."
        self.notice.say(notice)
        is_free = connection.state in ("connected", "disconnected") and not connection.occupied
        verb = "reconnect" if self._is_live else "connect"
        self.connect_button.setText(
            sentence(f"save and {verb}" if draft.is_changed or not draft.path else verb)
        )
        self.connect_button.setVisible(is_behind or not self._is_live)
        self.connect_button.setEnabled(is_free)
        self.disconnect_button.setVisible(connection.rig is not None)
        self.disconnect_button.setEnabled(is_free)
        self.save_button.setVisible(not self._is_virtual)

    def _is_sound(self) -> bool:
        if not self._mistakes:
            return True
        key, problem = next(iter(self._mistakes.items()))
        if key == "instruments" and self.draft and not self.draft.instruments:
            self.error.say("add an instrument first")
            return False
        self.instruments.choose(key.split(".")[1] if key.startswith("instruments.") else "")
        self.editor.show_tab(tab_of(key))
        more = f" (and {len(self._mistakes) - 1} more)" if len(self._mistakes) > 1 else ""
        *place, name = key.removeprefix("instruments.").split(".")
        where = ", ".join([*place, TableForm.caption(name)])
        self.error.say(prefixed(f"Correct this first{more}: {where}: ", plainly(problem)))
        return False

    def _connect(self) -> None:
        def connect() -> None:
            if self.draft and self.draft.path:
                self.app.connection.connect_file(self.draft.path)

        if self.instruments.is_testing:
            self.error.say("a test still has a port: wait for it to end")
        else:
            self.save(connect)

    def _tick(self) -> None:
        if self.isVisible() and self.draft is not None:
            self.instruments.refresh()
            self.traffic.refresh()


def _names_by_port(rig: Rig) -> dict[str, str]:
    sharing: dict[str, list[str]] = {}
    for name, instrument in rig.instruments.items():
        if isinstance(instrument, SerialInstrument):
            sharing.setdefault(instrument.port.name, []).append(name)
    return {port: f"{names[0] if len(names) == 1 else port:<12}" for port, names in sharing.items()}

"""A plan's form with its file: new, open and save."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...core import PendropError
from ...experiment.planning.kinds import KINDS
from ...experiment.planning.plan import Plan
from ...experiment.planning.plan_file import DEMO, EXAMPLES, plan_content, write_plan
from ...instrument.rig_draft import keep_copy
from ..application import Application
from ..disk import reached
from ..signals import pyqtSignal
from ..widgets import Card, ElidedLabel, Remark, button, column, dialogs, menu_button, row, scrolling
from ..words import toml_files
from .plan_form import PlanForm

_FILES = toml_files("Plans")


class PlanEditor(Card):
    """`plan` is None while the form has mistakes. `path` is None until the plan has a file."""

    changed = pyqtSignal()

    def __init__(self, app: Application) -> None:
        self._app = app
        self.plan: Plan | None = None
        self.path: Path | None = None
        self.form = PlanForm()
        self.name, self.note = ElidedLabel(role="heading"), Remark()
        self.new_button = menu_button("New", self._examples)
        self.open_button = menu_button("Open", self._files)
        self.save_button = button("Save", self.save)
        self.save_as_button = button("Save as…", self.save_as)
        body = column(self.form, None)
        body.setContentsMargins(0, 0, 4, 0)
        tools = row(self.new_button, self.open_button, None, self.save_button, self.save_as_button, spacing=6)
        super().__init__("", self.name, tools, self.note, (scrolling(body), 1), margin=10)
        self._saved: dict = {}
        self._rewritable: bytes | None = None
        self.form.edited.connect(self._check)
        recent = app.preferences.recent("plan")
        if not (recent and self.load(recent[0])):
            self.load(EXAMPLES["isotherm"], as_new=True)

    @property
    def modified(self) -> bool:
        return self.form.content() != self._saved

    def open(self, path: Path, *, as_new: bool = False) -> None:
        """Load a file, after asking about any changes that this would lose."""
        load = partial(self.load, path, as_new=as_new)
        if self.modified:
            dialogs.ask(
                self, "Discard the changes?", "The plan has changes that are not saved.", {"Discard": load}
            )
        else:
            load()

    def load(self, path: Path, *, as_new: bool = False) -> bool:
        try:
            content, original = plan_content(reached(path)), path.read_bytes()
            if "instruments" in content:
                raise PendropError(
                    f"{path.name} is a rig file, not a plan: connect it from the menu at the top"
                )
        except (PendropError, OSError) as error:
            self.note.say(str(error))
            return False
        left_out = self.form.load(content, path.absolute().parent)
        self.path, self._saved = None if as_new else path, self.form.content()
        self._rewritable = None if left_out or b"#" in original else original
        self.note.say(f"no plan has {', '.join(left_out[:10])}: left out here" if left_out else "")
        if not as_new:
            self._app.preferences.remember("plan", path)
        self._check()
        return True

    def save(self) -> None:
        if self.path is None:
            self.save_as()
        elif self.modified:
            self._write(self.path)

    def save_as(self) -> None:
        if self._is_savable():
            start = self.path or self._app.suggested_path("plan.toml")
            dialogs.save_file(self, "Save the plan", self._write, kinds=_FILES, start=start)

    def lock(self, is_locked: bool) -> None:
        """While a run goes on, its plan can be read and not changed."""
        for widget in (
            self.new_button,
            self.open_button,
            self.form.samples_button,
            *self.form.fields.values(),
        ):
            widget.setEnabled(not is_locked)

    def recheck(self) -> None:
        """Take in what is being typed, which a click on a button does not do by itself."""
        if self.form.check(self._source) != self.plan:
            self._check()

    @property
    def _source(self) -> Path:
        return self.path or self._app.data_folder / "plan.toml"

    def _is_savable(self) -> bool:
        self.recheck()
        self.note.say("" if self.plan else "correct the mistakes below, then save")
        return self.plan is not None

    def _write(self, path: Path) -> None:
        if not self._is_savable():
            return
        try:
            # The form holds no comments, no unknown keys, and nothing that another program has added since.
            is_lossy = reached(path) == self.path and path.exists() and path.read_bytes() != self._rewritable
            kept = keep_copy(path) if is_lossy else None
            write_plan(self.form.content(), path)
            self._rewritable = path.read_bytes()
        except (PendropError, OSError) as error:
            self.note.say(str(error))
            return
        self.path, self._saved = path, self.form.content()
        self._app.preferences.remember("plan", path)
        self._app.tell(f"Saved {path}" + (f". The file as it was is {kept.name}" if kept else ""))
        self._check()

    def _check(self) -> None:
        self.plan = self.form.check(self._source)
        name = self.path.name if self.path else "New plan"
        self.name.setText(name + (" (changed)" if self.modified else ""))
        self.changed.emit()

    def _examples(self) -> dict[str, Callable[[], object]]:
        files = {kind.title: EXAMPLES[name] for name, kind in KINDS.items()} | {
            "Dickson's CO₂ + n-decane isotherm": DEMO
        }
        return {name: partial(self.open, path, as_new=True) for name, path in files.items()}

    def browse(self) -> None:
        dialogs.open_file(self, "Open a plan", self.open, kinds=_FILES, start=self.path)

    def _files(self) -> dict[str, Callable[[], object]]:
        recent = {str(path): partial(self.open, path) for path in self._app.preferences.recent("plan")}
        return {"Browse…": self.browse, **recent}

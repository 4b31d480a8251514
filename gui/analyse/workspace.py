"""Takes what is dropped or opened, and shows it as an archive, a stored run or a comparison of runs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog

from ...core.outline_file import holds_outline, is_outline
from ...core.table_cells import SUFFIXES as TABLE_SUFFIXES
from ...experiment.results.comparison import Comparison
from ...experiment.store.schema import DATABASE
from ..application import Application
from ..widgets import EmptyState, JobBar, button, column, dialogs, menu_button, panel, row, run_job, stack
from ..workspace import Workspace
from .archive_page import ArchivePage
from .compare_page import ComparePage, open_comparison
from .page import Page
from .recent_runs import RecentRuns
from .run_page import Opened, RunPage, open_run


class AnalyseWorkspace(Workspace):
    """`page` is the one on display. The archive's is built once, and keeps its settings."""

    key, title, manual = "analyse", "Analyse", "gui-workspaces.md#analyse"

    def __init__(self, app: Application) -> None:
        super().__init__(app)
        self.archive: ArchivePage | None = None
        self.run: RunPage | None = None
        self.comparison: ComparePage | None = None
        self._is_compact = False
        self._ask_files = partial(self._ask, "Open pictures or videos", QFileDialog.FileMode.ExistingFiles)
        self._ask_folder = partial(self._ask, "Open a folder or a run", QFileDialog.FileMode.Directory)
        self.empty = EmptyState(
            "Drop pictures, a video or runs here",
            "pendrop finds each drop and its needle by itself. A table may give the conditions.",
            {"Open pictures or videos…": self._ask_files, "Open a folder or a run…": self._ask_folder},
            icon_name="analyse",
        )
        self._recent_list = column(spacing=2)
        self.empty.body.addLayout(self._recent_list)
        self.recent_runs = RecentRuns(app, self.open_paths, menu_button("Open", self._open_menu))
        self.recent_runs.hide()
        self._start = panel(row((self.empty, 2), (self.recent_runs, 3)))
        self.bar, self._stack = JobBar(), stack(self._start)
        self.setLayout(column(self.bar, (self._stack, 1)))

    @property
    def page(self) -> Page | None:
        front = self._stack.currentWidget()
        return front if isinstance(front, Page) else None

    def fit(self, is_compact: bool) -> None:
        self._is_compact = is_compact
        for page in self._pages():
            page.fit(is_compact)
        self._arrange_start()

    def ask_to_open(self) -> None:
        self._ask_files()

    def activated(self) -> None:
        while item := self._recent_list.takeAt(0):
            if widget := item.widget():
                widget.deleteLater()
        if self._stack.currentWidget() is not self._start:
            return
        self.recent_runs.refresh(self._arrange_start)
        for path in self.app.preferences.recent("pictures")[:3]:
            link = button(path.name[:70], partial(self.open_paths, [path]), "link", tip=str(path))
            self._recent_list.addWidget(link)

    def open_paths(self, paths: list[Path]) -> None:
        tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES]
        if not (tables and all(map(is_outline, paths))):
            self._open(paths, tables)
            return

        def sort(_: object) -> list[Path]:
            return [path for path in tables if not holds_outline(path)]

        self.bar.watch(run_job(sort, partial(self._open, paths)), "Reading the tables…")

    def _open(self, paths: list[Path], tables: list[Path]) -> None:
        """`tables` are those of the `paths` that may hold conditions, and so are no outlines."""
        others = [path for path in paths if path not in tables and path.suffix.lower() != ".toml"]
        runs = [path for path in others if path.name == DATABASE or (path / DATABASE).is_file()]
        if len(tables) > 1 or 0 < len(runs) < len(paths):
            self.app.tell("Open runs, or pictures with at most one table of conditions")
        elif len(runs) > 1:
            self.bar.watch(run_job(partial(open_comparison, runs), self._show_comparison), "Comparing…")
        elif runs:
            self.bar.watch(run_job(partial(open_run, runs[0]), self._show_run), f"Opening {runs[0].name}…")
        elif others:
            show = partial(self._show_archive, others, tables[0] if tables else None)
            if self.archive and (loss := self.archive.unfinished()):
                dialogs.ask(self, "Open other pictures?", loss, {"Open": show})
            else:
                show()
        elif tables and self.archive and self.page is self.archive:
            self.archive.settings.fields["conditions"].enter(str(tables[0]))
        else:
            self.app.tell("Open the pictures first. A table or a record then goes into its field on the left")

    def unfinished(self) -> str:
        return " ".join(filter(None, (page.unfinished() for page in self._pages())))

    def _pages(self) -> list[Page | ComparePage]:
        return [page for page in (self.archive, self.run, self.comparison) if page is not None]

    def _arrange_start(self) -> None:
        """A small window has room for the list of runs alone."""
        has_runs = bool(self.recent_runs.runs)
        self.recent_runs.setVisible(has_runs)
        self.empty.setVisible(not (has_runs and self._is_compact))

    def _show_start(self) -> None:
        self._stack.setCurrentWidget(self._start)
        self.activated()
        self.recent_runs.search.setFocus()

    def _add(self, page: Page | ComparePage, replaced: Page | ComparePage | None) -> None:
        page.fit(self._is_compact)
        self._stack.addWidget(page)
        self._stack.setCurrentWidget(page)
        if replaced is not None:
            replaced.discard()

    def _show_comparison(self, comparison: Comparison) -> None:
        old = self.comparison
        self.comparison = ComparePage(self.app, comparison, menu_button("Open", self._open_menu))
        self._add(self.comparison, old)
        for each in comparison.runs:
            self.app.preferences.remember("run", each.run.folder)

    def _ask_to_compare(self, shown: list[Path]) -> None:
        def add(folder: Path) -> None:
            self.open_paths([*shown, folder])

        dialogs.open_folder(self, "Compare with another run", add, start=shown[-1].parent)

    def _show_archive(self, paths: list[Path], conditions: Path | None) -> None:
        self.bar.cancel()
        self.bar.hide()
        if self.archive is None:
            self.archive = ArchivePage(self.app, menu_button("Open", self._open_menu))
            self._add(self.archive, None)
        self._stack.setCurrentWidget(self.archive)
        self.archive.open(paths, conditions)
        self.app.preferences.remember("pictures", paths[0] if len(paths) == 1 else paths[0].parent)

    def _show_run(self, opened: Opened) -> None:
        old, self.run = self.run, RunPage(self.app, opened, menu_button("Open", self._open_menu))
        self._add(self.run, old)
        self.app.preferences.remember("run", opened.run.folder)

    def _recent(self) -> list[Path]:
        preferences = self.app.preferences
        return [*preferences.recent("pictures")[:3], *preferences.recent("run")[:5]]

    def _open_menu(self) -> dict[str, Callable[[], object]]:
        entries: dict[str, Callable[[], object]] = {
            "Pictures or videos…": self._ask_files,
            "A folder or a run…": self._ask_folder,
        }
        front = self._stack.currentWidget()
        if front is not self._start:
            entries["Recent runs…"] = self._show_start
        if isinstance(front, RunPage):
            entries["Compare with another run…"] = partial(self._ask_to_compare, [front.opened.run.folder])
        elif isinstance(front, ComparePage):
            shown = [each.run.folder for each in front.comparison.runs]
            entries["Add another run…"] = partial(self._ask_to_compare, shown)
        for other in self._pages():
            if other is not front:
                entries[f"Back to {other.title.text()}"] = partial(self._go_back, other)
        return entries | {str(path): partial(self.open_paths, [path]) for path in self._recent()}

    def _go_back(self, page: Page | ComparePage) -> None:
        if isinstance(page, ComparePage):
            # One of its runs may have been corrected since.
            self.open_paths([each.run.folder for each in page.comparison.runs])
        else:
            self._stack.setCurrentWidget(page)

    def _ask(self, title: str, mode: QFileDialog.FileMode) -> None:
        start = next((path.parent for path in self._recent()), None)
        dialogs.open_files(self, title, self.open_paths, start=start, mode=mode)

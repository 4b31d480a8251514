"""The top of the main window: tabs, the rig's menu, settings, help and STOP."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon, QKeySequence
from PyQt6.QtWidgets import QFrame, QLabel, QMenu, QSizePolicy

from .. import __version__
from . import theme
from .application import Application
from .connecting import choose_rig_file, connect_camera
from .display_units import CHOICES
from .icons import icon
from .manual import CONTENTS, show_manual
from .stop import stop_button
from .widgets import button, dialogs, label, menu_button, panel, row, styled
from .workspace import Workspace


class Header(QFrame):
    def __init__(
        self, app: Application, kinds: Sequence[type[Workspace]], show_help: Callable[[], object]
    ) -> None:
        super().__init__()
        self.setObjectName("header")
        self._app = app
        self._logo, self._brand = QLabel(), label("pendrop")
        self._brand.setObjectName("brand")
        self._is_compact = False
        self.tabs = {}
        for place, kind in enumerate(kinds, 1):
            keys = QKeySequence(f"Ctrl+{place}")
            tab = button(f" {kind.title}", partial(app.show, kind.key), "tab", tip=keys.toString())
            tab.setCheckable(True)
            tab.setShortcut(keys)
            tab.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.tabs[kind.key] = tab
        self.simulated = label("SIMULATED")
        self.simulated.setObjectName("simulated")
        self.simulated.setFixedHeight(22)
        self.rig_button, self.rig_menu = button("", role="menu"), QMenu(self)
        self.settings_button, self.settings_menu = button("Settings", role="menu"), QMenu(self)
        self.rig_button.setMenu(self.rig_menu)
        self.settings_button.setMenu(self.settings_menu)
        self.rig_menu.aboutToShow.connect(self._fill_rig_menu)
        self.settings_menu.aboutToShow.connect(self._fill_settings_menu)
        self.stop_button = stop_button(app)
        pages = {
            "Help on this workspace\tF1": show_help,
            "Contents": partial(show_manual, self, CONTENTS),
            "Keys": partial(show_manual, self, "gui.md#keys"),
            "Safety": partial(show_manual, self, "gui.md#safety"),
            "About pendrop": self._about,
        }
        self.help_button = menu_button("Help", lambda: pages)
        left = row(row(self._logo, self._brand, spacing=2), row(*self.tabs.values(), spacing=0), spacing=20)
        rest = panel(row(left, None, self.simulated, self.rig_button, self.settings_button, self.help_button))
        # In a narrow window all else is squeezed, and STOP is not.
        rest.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout = row((rest, 1), self.stop_button)
        layout.setContentsMargins(10, 0, 10, 1)
        self.setLayout(layout)
        app.connection.changed.connect(self._show_connection)
        theme.notifier.changed.connect(self._restyle)
        self._show_connection()
        self._restyle()

    def fit(self, is_compact: bool) -> None:
        self._is_compact = is_compact
        for each in (self._logo, self._brand):
            each.setVisible(not is_compact)
        for tab in self.tabs.values():
            styled(tab, compact=is_compact).updateGeometry()
        self._restyle()
        self._show_connection()

    def _restyle(self) -> None:
        colours = theme.colours()
        self._logo.setPixmap(icon("drop", colours.accent).pixmap(26, 26))
        for key, tab in self.tabs.items():
            tab.setIcon(QIcon() if self._is_compact else icon(key, colours.muted))

    def _show_connection(self) -> None:
        connection = self._app.connection
        idle = "Connect a rig" if connection.state == "disconnected" else f"{connection.state.capitalize()}…"
        name = connection.name
        if len(name) > (longest := 14 if self._is_compact else 28):
            name = name[: longest - 1] + "…"
        self.rig_button.setText((name if connection.state == "connected" else idle).replace("&", "&&"))
        self.simulated.setVisible(connection.virtual is not None)

    def _fill_rig_menu(self) -> None:
        connection, menu = self._app.connection, self.rig_menu
        menu.clear()
        is_free = not connection.occupied and connection.state in ("connected", "disconnected")
        _add(menu, "Virtual rig", connection.connect_virtual, enabled=is_free)
        _add(menu, "Rig file…", partial(choose_rig_file, self._app, self), enabled=is_free)
        _add(menu, "Camera only…", partial(connect_camera, self._app, self), enabled=is_free)
        menu.addSeparator()
        for path in self._app.preferences.recent("rig"):
            _add(menu, str(path), partial(connection.connect_file, path), enabled=is_free)
        menu.addSeparator()
        _add(menu, "Disconnect", connection.disconnect_rig, enabled=is_free and connection.rig is not None)

    def _fill_settings_menu(self) -> None:
        app, menu = self._app, self.settings_menu
        menu.clear()
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        themes = QMenu("Theme", menu)
        menu.addMenu(themes)
        for name in theme.NAMES:
            _add(themes, name.capitalize(), partial(app.set_theme, name), checked=name == app.theme)
        menu.addSeparator()
        for dimension, symbols in CHOICES.items():
            chosen = app.units.symbol(dimension)
            choices = QMenu(f"{dimension.name.capitalize()}\t{chosen}", menu)
            menu.addMenu(choices)
            for symbol in symbols:
                _add(choices, symbol, partial(app.units.choose, dimension, symbol), checked=symbol == chosen)

    def _about(self) -> None:
        text = (
            "High-pressure pendant-drop tensiometry. Uncertainties are standard (k = 1).\n\n"
            "STOP is a command to the pumps. It replaces no relief valve and no emergency switch.\n\n"
            f"Settings are kept in {self._app.preferences.path}"
        )
        dialogs.ask(self, f"pendrop {__version__}", text, {})


def _add(
    menu: QMenu, text: str, chosen: Callable[[], object], *, enabled: bool = True, checked: bool | None = None
) -> None:
    action = menu.addAction(text.replace("&", "&&"))
    assert action is not None
    action.setEnabled(enabled)
    action.setCheckable(checked is not None)
    action.setChecked(bool(checked))
    action.triggered.connect(lambda: chosen())

"""The ways to connect a rig, which the header and the empty views offer alike."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QSpinBox, QWidget

from ..core import InputError
from ..instrument.rig_file import check_rig
from .application import Application
from .widgets import EmptyState, FileField, Form, button, dialogs, label, panel, stack
from .words import toml_files

_CAMERAS = {
    "opencv": "USB camera or frame grabber",
    "basler": "Basler camera",
    "folder": "Folder that another program fills",
    "video": "Video file",
}


def choose_rig_file(app: Application, parent: QWidget) -> None:
    start = next(iter(app.preferences.recent("rig")), None)
    kinds = toml_files("Rig files")
    dialogs.open_file(parent, "Connect a rig", app.connection.connect_file, kinds=kinds, start=start)


def connect_camera(app: Application, parent: QWidget) -> None:
    """Ask for a camera, and connect it alone, as a bench tensiometer."""
    driver, number = QComboBox(), QSpinBox()
    paths = {
        "folder": FileField("The folder", mode="folder", required=True),
        "video": FileField("The video", required=True),
    }
    driver.addItems(_CAMERAS.values())
    number.setPrefix("Number ")
    details = stack(number, label("The first one found", "muted"), *paths.values())
    driver.currentIndexChanged.connect(details.setCurrentIndex)
    driver.setCurrentIndex(min(max(app.preferences.get("camera/driver", 0), 0), len(_CAMERAS) - 1))
    for name, field in paths.items():
        field.remember(app.preferences, f"camera/{name}")
    content = panel(Form(("Camera", driver), ("Which", details)))

    def connect() -> None:
        name = list(_CAMERAS)[driver.currentIndex()]
        app.preferences.set("camera/driver", driver.currentIndex())
        camera: dict[str, object] = {"driver": name}
        if name == "opencv":
            camera["device"] = number.value()
        elif name in paths:
            camera["file" if name == "video" else name] = str(paths[name].value().absolute())
        if name == "video":
            camera["loop"] = True
        rig = {"name": "Camera only", "instruments": {"camera": camera}, "roles": {"camera": "camera"}}
        try:
            app.connection.connect_rig(check_rig(rig, source="camera"))
        except InputError as error:
            app.connection.refuse(str(error))

    def is_complete() -> bool:
        return not isinstance(field := details.currentWidget(), FileField) or field.validate()

    text = "Measure drops on the bench, with no pumps or sensors."
    dialogs.ask(parent, "Camera only", text, {"Connect": connect}, content=content, allowed=is_complete)


class NoRig(EmptyState):
    """Fills a workspace that needs a rig until there is one."""

    def __init__(self, app: Application) -> None:
        self._app = app
        actions = {
            "Try the virtual rig": app.connection.connect_virtual,
            "Open a rig file…": partial(choose_rig_file, app, self),
            "Use a camera only…": partial(connect_camera, app, self),
            "Set up a new rig": partial(app.show, "rig"),
        }
        super().__init__("", "", actions)
        self.recent = button("", self._connect_recent, "link")
        self.error = label(role="error", wrap=True)
        self.error.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.body.addWidget(self.recent)
        self.body.addWidget(self.error)
        app.connection.changed.connect(self._refresh)
        self._refresh()

    def _connect_recent(self) -> None:
        for path in self._app.preferences.recent("rig")[:1]:
            self._app.connection.connect_file(path)

    def _refresh(self) -> None:
        connection = self._app.connection
        is_idle = connection.state == "disconnected"
        # Looking for files on a network drive can take long, which must not be while pumps run.
        recent = self._app.preferences.recent("rig") if is_idle else []
        if is_idle:
            self.say(
                "No rig is connected", "Connect yours, or try everything on a simulated CO₂ + n-decane cell."
            )
        else:
            self.say(f"{connection.state.capitalize()}…")
        for each in self.buttons.values():
            each.setEnabled(is_idle)
        self.recent.setVisible(bool(recent))
        self.recent.setText(f"Connect {recent[0].name} again".replace("&", "&&") if recent else "")
        self.error.setText(connection.error)

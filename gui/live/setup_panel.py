"""What the live view must be told: the scale, the fluids, and where to keep pictures."""

from dataclasses import replace
from functools import partial

from PyQt6.QtWidgets import QWidget

from ...calibration import load_record
from ...core import Uncertain, units
from ...core.needle_gauges import parse_needle
from ...experiment.live.meter import SENSOR_ROLES, LiveSetup
from ...experiment.record_roles import RECORD_KINDS
from ...experiment.store import Method
from ...instrument import RigFile
from ..application import Application
from ..fluid_chooser import add_fluid_chooser
from ..method_fields import method_row, quantity_picker, record_field
from ..signals import pyqtSignal
from ..widgets import Field, FileField, Form, QuantityField, column, label
from ..widgets.carried_over import CarriedOver
from ..words import RECORD_CAPTIONS

_RECORDS = {role: text for role, text in RECORD_CAPTIONS.items() if role in ("camera", *SENSOR_ROLES)}
_FLUIDS = ("drop", "ambient", "fluids_file")


class SetupPanel(QWidget):
    """`fields` are by name. Each rig has its own remembered values, so that none is carried over unseen."""

    changed = pyqtSignal()

    def __init__(self, app: Application) -> None:
        super().__init__()
        self._app, self._key = app, ""
        self._rig: RigFile | None = None
        self.run_method: Method | None = None
        self._own: dict[str, str] = {}
        rows = {
            **{name: method_row(name) for name in ("needle", "drop", "ambient")},
            "temperature": (
                "Temperature",
                QuantityField(units.TEMPERATURE, placeholder="like 25 ± 0.1 °C", positive=True),
            ),
            "pressure": (
                "Pressure",
                QuantityField(units.PRESSURE, placeholder="like 1 atm or 9 ± 0.02 MPa", positive=True),
            ),
            **{name: method_row(name.replace("_", "-")) for name in ("delta_rho", "gravity", "fluids_file")},
        }
        self.fields: dict[str, Field] = {name: field for name, (_, field) in rows.items()}
        self.fields["needle"].parse = self._needle
        self.fields["delta_rho"].edit.setPlaceholderText("automatic")
        self.fields["needle"].setToolTip("Its outer diameter, or its name in the rig file")
        self.folder = FileField("Keep pictures and recordings in", mode="folder")
        self.folder.edit.setPlaceholderText(str(app.data_folder))
        self.folder.remember(app.preferences, "data folder")
        self.interval = QuantityField(units.TIME, "1 s", positive=True, required=True)
        self.interval.remember(app.preferences, "live/interval")
        self.quantity, (caption, self.baseline) = quantity_picker(), method_row("baseline")
        self.quantity.changed.connect(self._edited)
        self.baseline.changed.connect(self._edited)
        self._form = Form(("Measure", self.quantity), (caption, self.baseline), *rows.values())
        self._form.addRow(label("Calibrations", "heading"))
        for role, text in _RECORDS.items():
            self.fields[role] = record_field(text, check=partial(load_record, kind=RECORD_KINDS[role]))
            self._form.add(text, self.fields[role])
        self._form.addRow(label("Snapshots and recordings", "heading"))
        self._form.add("Folder", self.folder)
        self._form.add("Record every", self.interval)
        # Records belong to the rig. The rest belongs to what was in the cell last time.
        of_cell = ("needle", "drop", "ambient", "temperature", "pressure", "delta_rho")
        self.carried = CarriedOver(dict(rows[name] for name in of_cell))
        self.setLayout(column(self.carried, self._form, None))
        for name in ("drop", "ambient"):
            add_fluid_chooser(self.fields[name], self.fields["fluids_file"].value)
            self.fields[name].check = self.fields[name].doubt  # Here an unknown fluid is refused.
        for field in self.fields.values():
            field.changed.connect(self._edited)

    def load(self, rig: RigFile, key: str, defaults: dict[str, str]) -> None:
        """Show what was last typed for the rig with this `key`, and hide what the rig makes needless."""
        self._rig, self._key = rig, f"live/setup/{key}"
        only_needle = {"needle": next(iter(rig.needles))} if len(rig.needles) == 1 else {}
        open_air = {} if rig.roles.keys() & {"pressure_pump", "cell_pressure"} else {"ambient": "air"}
        stored = only_needle | open_air | self._app.preferences.get(self._key, {}) | defaults
        polled = {role for role, name in rig.roles.items() if not rig.instruments[name].kind.needs_operator}
        for name, field in reversed(self.fields.items()):
            has_record = name in rig.roles or name.startswith("cell_")  # Typed readings may have one too.
            is_shown = has_record if name in _RECORDS else f"cell_{name}" not in polled
            self._form.setRowVisible(field, is_shown)
            field.set_text(str(stored.get(name, "")) if is_shown else "")
            field.validate()
        self.quantity.set_value("tension")
        self.baseline.set_text("")
        self._form.setRowVisible(self.baseline, False)
        known = only_needle | open_air | defaults
        self.carried.mark([field for name, field in self.fields.items() if field.text() != known.get(name)])
        self.fields["needle"].suggest(list(rig.needles))

    @property
    def of_angles(self) -> bool:
        return self.quantity.value() == "angle"

    def follow_run(self, method: Method | None) -> None:
        """Show and use a run's method. Once that is None, only its fluids stay: they are in the cell."""
        if method is None and self.run_method is None:
            return
        if method is None:
            texts = self._own | {"needle": self.fields["needle"].text()}
        else:
            fluids = method.drop_fluid, method.ambient_fluid, method.fluids_file
            texts = {name: str(each or "") for name, each in zip(_FLUIDS, fluids, strict=True)}
            self._own = self._texts()
            if method.drop_fluid and any(text != self._own[name] for name, text in texts.items()):
                self._own |= texts | {"delta_rho": ""}
            texts |= {role: str(method.calibrations.get(role, "")) for role in _RECORDS}
            texts |= dict.fromkeys(("temperature", "pressure", "delta_rho", "gravity"), "")
        self.run_method = method
        self.carried.mark([])
        for name, text in texts.items():
            if not self.fields[name].isHidden():
                self.fields[name].set_text(text)
        if method is not None:
            self.fields["gravity"].set_text(f"{method.gravity.value:.6g} m/s2" if method.gravity else "")
        for field in self.fields.values():
            field.validate()
        self._edited()

    def setup(self, region: tuple[int, int, int, int] | None) -> LiveSetup:
        atmosphere = None if self._rig is None else self._rig.atmosphere
        if (of_run := self.run_method) is not None:
            needle, region = self.fields["needle"], region or of_run.region
            # A recording would take the run's exclusions for its own.
            method = replace(of_run, region=region, atmosphere=atmosphere, excluded={})
            return LiveSetup(
                method=method,
                needle=of_run.needles.get(needle.text()) or needle.value(),
                of_angles=self.of_angles,
            )
        values = {name: field.value() for name, field in self.fields.items()}
        method = Method(
            drop_fluid=values["drop"],
            ambient_fluid=values["ambient"],
            fluids_file=values["fluids_file"],
            calibrations={role: values[role] for role in _RECORDS if values[role]},
            gravity=values["gravity"],
            region=region,
            baseline=self.baseline.value() if self.of_angles else None,
            atmosphere=atmosphere,
        )
        typed = {name: values[name] for name in ("needle", "temperature", "pressure", "delta_rho")}
        return LiveSetup(method=method, of_angles=self.of_angles, **typed)

    def mistake(self) -> str:
        """Return the first field's error. No tension is shown while one stands, since it would ignore it."""
        fields = [*self.fields.values(), *([self.baseline] if self.of_angles else [])]
        wrong = (field for field in fields if field.text() and not field.validate())
        return next((field.error.text() for field in wrong), "")

    def _needle(self, text: str) -> Uncertain:
        for name, needle in self._rig.needles.items() if self._rig else ():
            if name.casefold() == text.casefold():
                return needle.outer_diameter
        return parse_needle(text)

    def _edited(self) -> None:
        self._form.setRowVisible(self.baseline, self.of_angles)
        for name in ("drop", "ambient"):
            self.fields[name].validate()
        if self.run_method is None:
            self._app.preferences.set(self._key, self._texts())
        self.changed.emit()

    def _texts(self) -> dict[str, str]:
        return {name: field.text() for name, field in self.fields.items()}

"""The form for the method by which a stored run is analysed."""

from typing import Any

from ...core import Uncertain
from ...core.needle_gauges import parse_needle
from ...core.scales import parse_scale
from ...core.table_choices import TableChoices
from ...experiment.store import Method
from ..captions import PHASE_CAPTIONS
from ..method_fields import record_field
from ..widgets import Field, Fold, Form, Picker, QuantityField, button, column, label
from ..words import RECORD_CAPTIONS
from .settings_panel import MODEL_FLAGS, PICTURE_FLAGS, STATE_CAPTIONS, SettingsPanel

_SOURCES = {"The best there is": "auto", "Densitometers": "measured", "The density table": "table"} | {
    "The model": "model"
}
_METHOD = {
    "densities": "density_source",
    "drop": "drop_fluid",
    "ambient": "ambient_fluid",
    "model": "model",
    "gas-fraction": "gas_fraction",
    "fluids-file": "fluids_file",
    "density-table": "density_table",
    "scale": "pixel_size",
    "aspect": "pixel_aspect",
    "gravity": "gravity",
    "region": "region",
    "baseline": "baseline",
    "camera-gamma": "camera_gamma",
}


class RunSettings(SettingsPanel):
    """Only what the user changes goes into the new method, so that nothing is rounded on its way through."""

    def __init__(self, needles: dict[str, Uncertain], *, of_angles: bool = False) -> None:
        super().__init__(STATE_CAPTIONS | PHASE_CAPTIONS)
        self._method, self._needles = Method(), needles
        self._shown: dict[str, Any] = {}
        self.note = Field(placeholder="why, for the record")
        self.reprocess_button = button("Reprocess", role="primary", tip="The older analyses are all kept")
        densities = self.form(("densities", "Densities from", Picker(_SOURCES)), "drop", "ambient")
        records = self.form(*((role, name, record_field(name)) for role, name in RECORD_CAPTIONS.items()))
        optics = self.form(
            *((f"needle {name}", name[:14], Field(parse_needle, required=True)) for name in needles),
            ("scale", "Scale", Field(parse_scale, placeholder="from the needle")),
            *PICTURE_FLAGS,
            "region",
        )
        solid = self.form("baseline")
        solid.setRowVisible(self.fields["baseline"], of_angles)
        model = self.form(*MODEL_FLAGS)
        model.add("Columns", self.chooser)
        self._records = Fold("Calibration records", records)
        self.lay_out(
            solid,
            label("Densities", "heading"),
            densities,
            Fold("Model and measured densities", model),
            self._records,
            Fold("Needles, scale and gravity", optics),
            footer=column(Form(("Note", self.note), caption_width=self.caption_width), self.reprocess_button),
        )

    def show_method(self, method: Method) -> None:
        self._method = method
        values = {flag: getattr(method, name) for flag, name in _METHOD.items()}
        values |= {role: method.calibrations.get(role) for role in RECORD_CAPTIONS}
        values |= {f"needle {name}": method.needles.get(name, own) for name, own in self._needles.items()}
        for flag, value in values.items():
            field = self.fields[flag]
            if isinstance(field, Picker | QuantityField):
                field.set_value(value)
            elif isinstance(value, Uncertain):
                field.set_text(
                    _length(value, 1e-6, "um/px") if flag == "scale" else _length(value, 1e-3, "mm")
                )
            elif isinstance(value, tuple):
                field.set_text(", ".join(map(str, value)))
            else:
                field.set_text(str(value or ""))
        for flag in ("drop", "ambient"):
            self.fields[flag].validate()  # Now that the fluids file is known.
        if method.calibrations:
            self._records.set_open(True)  # Which records apply is too important to be out of sight.
        self._shown = {flag: _state(field) for flag, field in self.fields.items()}
        self.chooser.choose(TableChoices())
        self.note.set_text("")
        self.error.hide()

    def method(self) -> Method:
        old, new = self._method, {flag: self.value(flag) for flag in self.changes()}
        changes = {name: new[flag] for flag, name in _METHOD.items() if flag in new}
        if fraction := changes.get("gas_fraction"):
            changes["gas_fraction"] = fraction.value
        if "camera_gamma" in changes:
            changes["camera_gamma"] = float(changes["camera_gamma"] or 1)
        records = {**old.calibrations, **{role: new[role] for role in RECORD_CAPTIONS if role in new}}
        needles = {name: new[f"needle {name}"] for name in self._needles if f"needle {name}" in new}
        return old.revised(
            **changes,
            calibrations={role: path for role, path in records.items() if path},
            needles={**old.needles, **needles},
        )

    def changes(self) -> list[str]:
        """Return the flags of the fields that differ from the method on display."""
        changed = [flag for flag, shown in self._shown.items() if _state(self.fields[flag]) != shown]
        return changed if self.chooser.choices == TableChoices() else [*changed, "density-table"]


def _state(field: Field | Picker) -> Any:
    return field.value() if isinstance(field, Picker) else field.text()


def _length(value: Uncertain, size: float, symbol: str) -> str:
    spread = f" ± {value.uncertainty / size:.3g}" if value.uncertainty else ""
    return f"{value.value / size:.7g}{spread} {symbol}"

"""The form for what `pendrop measure` takes as flags."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from ...calibration.quantities import PERIOD
from ...core import InputError
from ...core.dates import parse_moment
from ...core.scales import parse_scale
from ...core.table_choices import TableChoices
from ...core.units import DENSITY, FRAME_RATE, PRESSURE, TEMPERATURE, TIME, Dimension, parse_quantity
from ...experiment.archive import AngleSettings, BatchSettings, FluidSettings, FrameSelection
from ...experiment.archive.settings import parse_frames
from ...experiment.corrections import Corrections
from ..captions import PHASE_CAPTIONS
from ..method_fields import quantity_picker, record_field
from ..preferences import Preferences
from ..widgets import Field, FileField, Fold, Picker, QuantityField, button, column, label, unfold
from ..widgets.carried_over import CarriedOver
from ..words import TABLE_FILES
from .settings_panel import MODEL_FLAGS, PICTURE_FLAGS, STATE_CAPTIONS, SettingsPanel

_SCALES = {"The needle": "needle", "A known scale": "scale", "An optics record": "calibration"} | {
    "ImageJ's, in the TIFF": "stored"
}
_SOURCES = {"The fluids": "fluids", "A known Δρ": "delta-rho", "A densitometer": "periods"}
_MODEL = (*MODEL_FLAGS, "heavy-density", "light-density")
_STATE = ("temperature", "pressure", "thermometer", "pressure-sensor")
_NEEDS = {
    "needle": ("needle", "aspect", "camera-gamma"),
    "scale": ("scale", "aspect", "camera-gamma"),
    "calibration": ("calibration",),
    "stored": ("aspect", "camera-gamma"),
    "fluids": ("drop", "ambient", *_STATE, *_MODEL),
    "delta-rho": ("delta-rho",),
    "periods": ("periods", "light-period", "densitometer", *_STATE),
}
# What is out of sight, or belongs to one archive, must not carry over unnoticed to the next.
_REMEMBERED = ("needle", "scale", "calibration", "drop", "ambient", "temperature", "pressure", "delta-rho")
_OF_ONE_ARCHIVE = (
    "baseline",
    "region",
    "conditions",
    "second-conditions",
    "frames",
    "from",
    "to",
    "every",
    "fps",
    "start",
    "clock-offset",
)

_QUANTITIES = {
    **{"file": "Picture's name", "time": "Time", "date": "Date", **STATE_CAPTIONS},
    **{"delta_rho": "Δρ", **PHASE_CAPTIONS},
    **{"drop": "Drop", "ambient": "Ambient", "needle": "Needle", "scale": "Scale"},
}


class ArchiveSettings(SettingsPanel):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__(_QUANTITIES)
        self.corrections: Corrections = {}
        self.of_outlines = False
        self.measure_button = button("Measure", role="primary")
        quantity = self.form(("quantity", "Measure", quantity_picker()), "baseline", "region")
        scale = self.form(
            ("scale-from", "Scale from", Picker(_SCALES)),
            "needle",
            ("scale", "Scale", Field(parse_scale, placeholder="like 57.2 ± 0.1 px/mm", required=True)),
            ("calibration", "Optics record", record_field("optics", required=True)),
        )
        densities = self.form(
            ("source", "Densities from", Picker(_SOURCES)),
            "drop",
            "ambient",
            "delta-rho",
            ("periods", "Heavy period", _as_typed(PERIOD, "like 2651.2 us", required=True)),
            ("light-period", "Light period", _as_typed(PERIOD, "like 2651.2 us", required=True)),
            ("densitometer", "Tube's record", record_field("densitometer")),
            ("temperature", "Temperature", Field(placeholder="like 25 ± 0.1 C", check=self._check_reading)),
            ("pressure", "Pressure", _as_typed(PRESSURE, "like 10 ± 0.02 MPa")),
            (
                "conditions",
                "Conditions",
                FileField("Each picture's state", kinds=TABLE_FILES, placeholder="a table"),
            ),
            (
                "second-conditions",
                "Second table",
                FileField("Another logger's table", kinds=TABLE_FILES, placeholder="optional"),
            ),
        )
        densities.add("Columns", self.chooser)
        self.fields["conditions"].setToolTip(
            "A table of each picture's T, P, fluids, densities or needle, by name or time"
        )
        times = {
            "Metadata or name": "auto",
            "Metadata": "metadata",
            "File's name": "name",
            "File's date": "modified",
        }
        series = self.form(
            ("series", "A folder is", Picker({"Separate drops": False, "A series in time": True})),
            ("fps", "Frame rate", Field(_frame_rate, placeholder="25 fps, or 30 s apart")),
            ("times", "Times from", Picker(times)),
            ("frames", "Frames", Field(parse_frames, placeholder="all, or like 100-500")),
            ("from", "From", QuantityField(TIME)),
            ("to", "To", QuantityField(TIME, placeholder="like 5 min")),
            ("every", "Every", Field(_every, placeholder="10 (frames), or 2 s")),
            ("start", "Start", Field(parse_moment, placeholder="2024-03-04 12:30:05")),
            ("clock-offset", "Clock offset", QuantityField(TIME, placeholder="like -1 h")),
            ("pool-scale", "Needle scale", Picker({"One for a series": True, "Each frame's own": False})),
        )
        model = self.form(
            *MODEL_FLAGS,
            ("heavy-density", "Heavy phase", QuantityField(DENSITY, positive=True)),
            ("light-density", "Light phase", QuantityField(DENSITY, placeholder="like 1.2 kg/m3")),
        )
        camera = self.form(
            *PICTURE_FLAGS,
            ("thermometer", "T sensor", record_field("thermometer")),
            ("pressure-sensor", "P sensor", record_field("pressure sensor")),
        )
        self._forms = scale, densities, model, camera, quantity
        self._model_fold = Fold("Model and measured densities", model)
        self.carried = CarriedOver(self.text_fields())
        self.lay_out(
            quantity,
            label("Scale", "heading"),
            scale,
            label("Densities", "heading"),
            densities,
            Fold("Series and frames", series),
            self._model_fold,
            Fold("Camera, gravity and sensors", camera),
            footer=column(self.carried, self.measure_button),
        )
        for flag in (*_REMEMBERED, "quantity", "scale-from", "source"):
            self.fields[flag].remember(preferences, f"analyse/{flag}")
        self.edited.connect(self._show_needed)
        self.fields["conditions"].edit.textChanged.connect(self._show_needed)
        self.edited.connect(self.carried.refresh)
        self._show_needed()

    def begin_archive(self) -> None:
        for flag in _OF_ONE_ARCHIVE:
            self.fields[flag].set_text("")
        self.fields["series"].set_value(False)
        self.chooser.choose(TableChoices())
        for field in self.fields.values():
            if field.text() if isinstance(field, Field) else field.currentIndex():
                unfold(field)
        self.carried.mark(list(self.text_fields().values()))

    @property
    def of_angles(self) -> bool:
        return self.fields["quantity"].value() == "angle"

    def is_valid(self) -> bool:
        has_bar = any(each.scale_points for each in self.corrections.values())
        may_have_scale = has_bar or self.of_outlines or self.fields["conditions"].text()
        for flag in ("needle", "scale"):
            self.fields[flag].required = not (may_have_scale or self.of_angles)
        return super().is_valid()

    def settings(self) -> BatchSettings:
        """Raises `InputError`. Call `is_valid` first."""
        value = self.value

        def si(flag: str) -> float | None:
            return None if value(flag) is None else value(flag).value

        every = value("every")
        records = map(value, ("calibration", "densitometer", "thermometer", "pressure-sensor"))
        model: dict[str, Any] = {flag.replace("-", "_"): value(flag) for flag in _MODEL} | {
            "gas_fraction": si("gas-fraction")
        }
        tables = self.tables(("conditions", "second-conditions"))
        choices = self.chooser.choices if self.tables() else TableChoices()
        make = partial(BatchSettings)
        if self.of_angles:
            make = partial(AngleSettings, baseline=value("baseline"), region=value("region"))
        return make(
            corrections=self.corrections,
            needle_diameter=value("needle"),
            pixel_size="stored" if value("scale-from") == "stored" else value("scale"),
            pixel_aspect=value("aspect"),
            camera_gamma=si("camera-gamma") or 1.0,
            gravity=value("gravity"),
            calibrations=tuple(filter(None, records)),
            delta_rho=value("delta-rho"),
            fluids=FluidSettings(drop=value("drop"), ambient=value("ambient"), **model),
            temperature=value("temperature"),
            pressure=value("pressure"),
            periods=(value("periods"), value("light-period")) if value("periods") else None,
            conditions=tables[0] if len(tables) == 1 else tables or None,
            columns=choices.columns,
            sheet=choices.sheet,
            series=value("series"),
            frame_rate=value("fps"),
            times=value("times"),
            start=value("start"),
            clock_offset=si("clock-offset") or 0.0,
            selection=replace(
                value("frames") or FrameSelection(),
                stride=every if isinstance(every, int) else 1,
                earliest=si("from"),
                latest=si("to"),
                spacing=every if isinstance(every, float) else None,
            ),
            pool_scale=value("pool-scale"),
        )

    def _check_reading(self, text: str) -> None:
        """With a sensor's record the temperature is a raw reading, and may be in ohm."""
        if not self.value("thermometer"):
            parse_quantity(text, TEMPERATURE)

    def _show_needed(self) -> None:
        needed = {*_NEEDS[self.fields["scale-from"].value()], *_NEEDS[self.fields["source"].value()]}
        for flag in {flag for flags in _NEEDS.values() for flag in flags}:
            layout = next(each for each in self._forms if each.indexOf(self.fields[flag]) >= 0)
            layout.setRowVisible(self.fields[flag], flag in needed)
        densities, second = self._forms[1], self.fields["second-conditions"]
        densities.setRowVisible(second, bool(self.fields["conditions"].text() or second.text()))
        densities.setRowVisible(
            self.chooser,
            any(self.fields[f].text() for f in ("conditions", "second-conditions", "density-table")),
        )
        for flag in ("baseline", "region"):
            self._forms[-1].setRowVisible(self.fields[flag], self.of_angles)
        self._model_fold.setVisible("model" in needed)


def _as_typed(dimension: Dimension, example: str, *, required: bool = False) -> Field:
    """Return a field for a quantity that the batch takes as text."""
    return Field(placeholder=example, required=required, check=partial(parse_quantity, dimension=dimension))


def _frame_rate(text: str) -> float:
    is_interval = re.search(r"[\d\s](ms|s|sec|min|h)(\s+apart)?$", text)
    number = parse_quantity(text.removesuffix("apart"), TIME if is_interval else FRAME_RATE).value
    if number <= 0:
        raise InputError("this must be above zero")
    return 1 / number if is_interval else number


def _every(text: str) -> int | float:
    every = int(text) if re.fullmatch(r"[0-9]{1,9}", text) else parse_quantity(text, TIME).value
    if every <= 0:
        raise InputError("this must be above zero")
    return every

"""The form of a plan."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ...analysis import read_fluids
from ...core import PendropError
from ...core.settings import KeyedError, plain_key
from ...core.settings_keys import Key, dotted_keys
from ...experiment.planning.kinds import KINDS
from ...experiment.planning.plan import Plan, RunDescription
from ...experiment.planning.plan_file import check_plan
from ...experiment.results.description import with_every_chemical
from ...experiment.results.run_series import NamedFluids
from ...experiment.store.description import Description, check_description
from ...experiment.store.method import CALIBRATED_ROLES, Method
from ..analyse.publishing import DescriptionForm
from ..disk import reached
from ..fluid_chooser import add_fluid_chooser
from ..widgets import Remark, button, column
from ..widgets.key_form import KeyForm
from ..words import RECORD_CAPTIONS

_CAPTIONS = {
    "fluids.file": "Fluids file",
    **{f"calibrations.{role}": text for role, text in RECORD_CAPTIONS.items()},
    "spacing": "Pressures",
    "pressures": "",
    "pressures.start": "From",
    "pressures.stop": "To",
    "pressures.step": "In steps of",
    "pressures.count": "or in points",
    "drops.count": "Drops a point",
    "drops.frames": "Frames a drop",
    "ageing.least": "At least",
    "ageing.drift": "Drift in a window",
    "leak_test.allowed": "Allowed leak",
}
_EXAMPLES = {
    "title": "optional",
    "temperatures": "like 71.1 °C, or 40, 60, 80 °C",
    "pressures": "like 7, 8, 9 MPa",
    "pressures.start": "like 7 MPa",
    "pressures.stop": "like 12 MPa",
    "pressures.step": "like 0.5 MPa",
    "needles": "any of the rig's",
    "fluids.drop": "like n-decane",
    "fluids.ambient": "like CO2",
    "densities.model": "auto",
    "optics.pixel_size": "by needle, or 17.5 ± 0.1 um",
    "optics.pixel_aspect": "like 1.002 ± 0.001",
    "optics.gravity": "standard ± 0.1%",
    "optics.region": "left, top, right, bottom",
    "optics.baseline": "column, row, column, row",
    "contact_angle.solid": "like polished quartz",
    "contact_angle.stroke": "none, or like 30 µL",
}
_FOLD_TITLES = {"finish": "At the end", "pump": "Pressure pump", "fluids": "Own fluids"}
_FIRST = ("title", "kind", "fluids.drop", "fluids.ambient", "temperatures", "spacing")
_SOLID = "contact_angle.solid"
# No key of the file: it chooses between the two ways to give `pressures`.
_SPACING = Key("spacing", default="list", choices=("list", "range"))


class PlanForm(KeyForm):
    """`fields` are by the plan's dotted keys."""

    captions, examples = _CAPTIONS, _EXAMPLES
    titles = {"list": "A list", "range": "A range"} | {name: kind.title for name, kind in KINDS.items()}
    caption_widths = 96, 150

    def __init__(self) -> None:
        records = [Key(f"calibrations.{role}", types=frozenset([Path])) for role in CALIBRATED_ROLES]
        keys = {key.name: key for key in (_SPACING, *records, *dotted_keys(Plan))}
        names = (name for name in dict.fromkeys([*_FIRST, *keys]) if not name.startswith("description."))
        super().__init__([keys[name] for name in names])
        self._description: Any = {}
        self.samples_button = button("Samples, solid and operator…", self._ask_description)
        self.described = Remark("muted")
        self._layouts[""].addRow(column(self.samples_button, self.described, spacing=2))
        in_sight = [self.fields[name] for name, key in self.keys.items() if not self._fold_of(key)]
        self.setTabOrder(in_sight[-1].edit, self.samples_button)
        self.fields["fluids.file"].doubt = _check_fluids_file
        for name in self.keys:
            if name in ("fluids.drop", "fluids.ambient") or name.endswith(".fluid"):
                add_fluid_chooser(self.fields[name], self._fluids_file)

    def load(self, content: Mapping[str, Any], folder: Path) -> list[str]:
        """Show the content of a file in `folder`, whatever its spelling, and return the keys of no plan."""
        known = {plain_key(name): name for name in self.keys if name != _SPACING.name}
        values, unknown, rest = {}, [], dict(content)
        self._description = next((rest.pop(key) for key in content if plain_key(key) == "description"), {})
        for spelling, value in _leaves(rest):
            if (name := known.get(plain_key(spelling))) is None:
                unknown.append(spelling)
            elif self.keys[name].is_path and not str(value).startswith("~"):
                values[name] = str(folder / str(value))  # Whole, so that the plan can be saved elsewhere.
            else:
                values[name] = value
        is_range = any(name.startswith("pressures.") for name in values)
        self.set_values(values | {"spacing": "range" if is_range else "list"})
        for title, fold in self.folds.items():
            fold.set_open(title == _fold_title(str(self.value("kind"))))
        # Which records apply is too important to be out of sight.
        self.folds["Calibrations"].set_open(any(name.startswith("calibrations.") for name in values))
        return unknown

    def content(self) -> dict[str, Any]:
        """Return what the file would hold. What is hidden for this kind of plan is left out."""
        content: dict[str, Any] = {}
        for name, key in self.keys.items():
            value = self.value(name)
            is_default = bool(key.choices) and value == key.default
            if value is None or is_default or key is _SPACING or not self._matters(name):
                continue
            *sections, last = name.split(".")
            table = content
            for section in sections:
                table = table.setdefault(section, {})
            table[last] = Path(value) if key.is_path else value
        return content | ({"description": self._description} if self._description else {})

    def check(self, source: Path) -> Plan | None:
        """Return the plan, or show each mistake beside its field."""
        try:
            plan, mistakes = check_plan(self.content(), source=source), {}
        except KeyedError as error:
            plan, mistakes = None, error.mistakes
        self.show_mistakes(mistakes)
        stated = self._described()
        names = stated.operator, stated.solid, *(each.name for each in stated.samples)
        self.described.say(", ".join(filter(None, names)))
        return plan

    def _described(self) -> Description:
        try:
            return RunDescription.model_validate(self._description).value
        except ValueError:  # `check` shows the mistake.
            return Description()

    def _ask_description(self) -> None:
        description, fluids = self._described(), []
        with suppress(PendropError):
            drop, ambient = self.value("fluids.drop"), self.value("fluids.ambient")
            method = Method(drop_fluid=drop, ambient_fluid=ambient, fluids_file=self._fluids_file())
            fluids = NamedFluids(method).compounds
        if self._matters(_SOLID):
            description = replace(description, solid=self.value(_SOLID) or description.solid)
        DescriptionForm(with_every_chemical(description, fluids)).ask(self, "Samples", self._describe)

    def _describe(self, description: Description) -> None:
        try:
            check_description(description)
        except PendropError as error:
            DescriptionForm(description).ask(self, "Samples", self._describe, str(error))
            return
        if self._matters(_SOLID):
            self.fields[_SOLID].set_text(description.solid)
            description = replace(description, solid="")
        self._description = asdict(description, dict_factory=lambda items: {k: v for k, v in items if v})
        self.edited.emit()

    def _fluids_file(self) -> Path | None:
        return self.fields["fluids.file"].value()

    def _fold_of(self, key: Key) -> str:
        section, _, within = key.name.partition(".")
        return _fold_title(section) if within and section != "pressures" and key.name not in _FIRST else ""

    def _matters(self, name: str) -> bool:
        is_range = self.value("spacing") == "range"
        if name.startswith("pressures") and is_range != ("." in name):
            return False
        kind = KINDS.get(str(self.value("kind")), KINDS["isotherm"])
        return kind.reads("pressures" if name == "spacing" else name)


def _check_fluids_file(text: str) -> None:
    if (path := Path(text)).is_absolute():  # Any other is found from the plan's folder, by the dry run.
        read_fluids(reached(path))


def _fold_title(section: str) -> str:
    return _FOLD_TITLES.get(section, section.replace("_", " ").capitalize())


def _leaves(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value

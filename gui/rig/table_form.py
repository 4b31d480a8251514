"""A form for one table of the rig file, built from its keys."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PyQt6.QtWidgets import QWidget

from ...core.key_words import CAPTIONS
from ...core.settings_keys import Key
from ...instrument import port_names
from ...instrument.rig_draft import RigDraft
from ..widgets import Field, menu_button
from ..widgets.key_form import KeyForm

_EXAMPLES = {
    "port": "COM3 or /dev/ttyUSB0",
    "serial_number": "any",
    "outer_diameter": "like 1.59 mm or 22G",
    "inner_diameter": "like 0.76 mm",
    "max_pressure": "like 70 MPa",
    "max_temperature": "like 150 C",
    "min_temperature": "like 5 C",
    "max_flow": "like 20 mL/min",
    "max_dose": "like 200 uL",
    "syringe_diameter": "inside, like 4.61 mm",
    "syringe_volume": "at the start, like 2.5 mL",
    "force": "like 200 lbf or 890 N",
    "pressure_rating": "from its label, like 35 MPa",
    "pause": "like 10 ms",
    "pixel_format": "like MJPG or Mono8",
    "signal": "like 4-20 mA or 0-10 V",
    "span": "like 0-700 barg",
    "unit": "the instrument's own, like bar or C",
    "query": "like PRESS?",
    "fault_values": "like -999, 9999",
    "setup": 'like "REMOTE", "UNIT BAR"',
    "features": "like Gain = 2.5",
}


class TableForm(KeyForm):
    """Writes each edit into the draft's table at `place`, and then fires `edited`.

    A key that the table has and `keys` lack gets a field too, so that a misspelt one can be cleared.
    """

    captions, examples = CAPTIONS, _EXAMPLES

    def __init__(
        self,
        draft: RigDraft,
        place: Sequence[str],
        keys: Sequence[Key],
        *,
        skip: Sequence[str] = (),
        first: Sequence[tuple[str, QWidget]] = (),
    ) -> None:
        self._draft, self.place = draft, tuple(place)
        table, known = draft.table(place), {*skip, *(key.name for key in keys)}
        super().__init__([*keys, *(Key(name) for name in table if name not in known)], first)
        self.set_values(table)
        for fold in self.folds.values():
            fold.set_open(any(key.rare and key.name in table for key in keys))
        if isinstance(field := self.fields.get("port"), Field):
            field.line.addWidget(menu_button("Ports", partial(_ports, field.enter)))

    def show_mistakes(self, mistakes: Mapping[str, str]) -> None:
        """Show those of the whole file's mistakes that are this table's."""
        prefix = "".join(f"{step}." for step in self.place)
        own = {"": mistakes[prefix[:-1]]} if prefix[:-1] in mistakes else {}
        for where, problem in mistakes.items():
            if where.startswith(prefix) and self._home_of(where.removeprefix(prefix)):
                own[where.removeprefix(prefix)] = problem
        super().show_mistakes(own)

    def _fold_of(self, key: Key) -> str:
        if not key.rare:
            return ""
        has_line = any(each.rare and each.name != "serial_number" for each in self.keys.values())
        return "Line settings and serial number" if has_line else "Serial number"

    def _edit(self, name: str) -> None:
        try:
            table = self._draft.table(self.place)
        except KeyError:  # The field lost the focus because its instrument was removed.
            return
        if (value := self.value(name)) is None:
            table.pop(name, None)
        else:
            table[name] = value
        super()._edit(name)


def _ports(take: Callable[[str], object]) -> dict[str, Callable[[], object]]:
    entries: dict[str, Callable[[], object]] = {}
    for found in port_names.find_ports():
        entries[f"{found.device}   {found.description}".strip()] = partial(take, found.device)
        if stable := found.stable_name:
            entries[f"    {stable}   the same, in any USB socket"] = partial(take, stable)
    return entries or {"No serial ports: plug in an adapter": lambda: None}

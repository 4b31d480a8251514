"""The tools with which the chosen pictures are corrected, and the steps that can be undone."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from PyQt6.QtCore import QObject
from PyQt6.QtGui import QKeySequence, QShortcut

from ...core.units import LENGTH
from ...experiment.corrections import EVERY, Corrections, correction_for, with_marks
from ..signals import pyqtSignal
from ..widgets import PictureView, QuantityField, counted, dialogs, menu_button
from ..widgets.marks import Mark, Shape


class Tool(NamedTuple):
    title: str
    shape: Shape
    instruction: str


TOOLS = {
    "region": Tool("Region", "box", "Drag a box around drop and needle"),
    "needle_span": Tool("Needle's span", "line", "Drag from one side of the needle to the other"),
    "scale_points": Tool("Scale bar", "line", "Drag along a known length"),
    "cut_line": Tool("Cut line", "line", "Drag across the neck, where the drop should end"),
}
"""By the field of `vision.Correction` that each one fills."""
ANGLE_TOOLS = {
    "baseline": Tool("Baseline", "line", "Drag along the solid's surface"),
    "region": Tool("Region", "box", "Drag a box around the drop and some of the solid"),
    "scale_points": TOOLS["scale_points"],
}


class Chosen(NamedTuple):
    """The keys of each picture that a mark would apply to, and how many pictures those stand for."""

    targets: Sequence[Sequence[str]]
    pictures: int

    @property
    def words(self) -> str:
        if self.targets and self.targets[0][0] == EVERY:
            return "all pictures"
        return "this picture" if self.pictures == 1 else f"the {counted(self.pictures, 'chosen picture')}"


class Corrector(QObject):
    """`changed` gives the corrections that were replaced. Nothing changes unless `is_free`."""

    changed = pyqtSignal(object)

    def __init__(self, view: PictureView, chosen: Callable[[], Chosen], is_free: Callable[[], bool]) -> None:
        super().__init__(view)  # pyright: ignore[reportArgumentType]
        self._view, self._chosen, self._is_free = view, chosen, is_free
        self.of_angles = False
        self._baseline: tuple[float, ...] | None = None
        self.corrections: Corrections = {}
        self._earlier: list[Corrections] = []
        self._shown: Sequence[str] = ()
        self.button = menu_button("Correct", self._entries)
        self.button.setToolTip("Mark the chosen pictures, where the automatic fit is wrong")
        QShortcut(QKeySequence.StandardKey.Undo, view).activated.connect(self.undo)
        view.marked.connect(self._take)
        view.baseline_moved.connect(lambda ends: self._take("baseline", (ends[:2], ends[2:])))

    @property
    def tools(self) -> dict[str, Tool]:
        return ANGLE_TOOLS if self.of_angles else TOOLS

    def offer(self, of_angles: bool, baseline: tuple[float, ...] | None) -> None:
        """Offer the tools for contact angles or for pendant drops. `baseline` is that of all pictures."""
        self.of_angles, self._baseline = of_angles, baseline if of_angles else None
        self.show(self._shown)

    def reset(self, corrections: Corrections, *, forget: bool = False) -> None:
        """Take what is stored, without firing `changed`. To `forget` is for other pictures."""
        self.corrections = corrections
        if forget:
            self._earlier.clear()
            self._shown = ()
            self._view.cancel_mark()
            for dialog in self._view.window().findChildren(dialogs.Question, "length"):  # pyright: ignore[reportOptionalMemberAccess]
                dialog.reject()
        self.show(self._shown)

    def show(self, keys: Sequence[str]) -> None:
        """Draw the marks of the picture with these keys."""
        self._shown = keys
        correction, marks = correction_for(self.corrections, keys), {}
        for name, tool in self.tools.items():
            if (value := getattr(correction, name, None)) is not None:
                length = correction.scale_length if correction and name == "scale_points" else None
                marks[name] = Mark.of(value, f"{1e3 * float(length):g} mm" if length else tool.title)
        own = correction.baseline if correction else None
        self._view.set_marks(marks)
        self._view.set_baseline((*own[0], *own[1]) if own else self._baseline)

    def undo(self) -> None:
        if self._earlier and self._is_free():
            self._replace(self._earlier.pop())

    def _entries(self) -> dict[str, Callable[[], object]]:
        entries: dict[str, Callable[[], object]] = {
            f"Draw the {tool.title.lower()}": partial(self._begin, name) for name, tool in self.tools.items()
        }
        chosen = self._chosen()
        if with_marks(self.corrections, chosen.targets, None) != self.corrections:
            entries["Remove the marks"] = partial(self._apply, chosen, None)
        if self._earlier:
            entries["Undo\tCtrl+Z"] = self.undo
        return entries

    def _begin(self, name: str) -> None:
        tool, scope = self.tools[name], self._chosen().words
        if self._view.image is not None:
            self._view.begin_mark(name, tool.shape, f"{tool.instruction}, for {scope}. Esc cancels.")

    def _take(self, name: str, value: object) -> None:
        chosen, own = self._chosen(), correction_for(self.corrections, self._shown)
        if name != "scale_points":
            self._apply(chosen, {name: value})
            return
        field = QuantityField(LENGTH, placeholder="like 5 ± 0.01 mm", required=True, positive=True)
        field.set_value(None if own is None else own.scale_length)
        answer = {"Set the scale": lambda: self._apply(chosen, {name: value, "scale_length": field.value()})}
        text = f"This replaces any other scale for {chosen.words}."
        dialog = dialogs.ask(
            self._view, "How long is the line?", text, answer, content=field, allowed=field.validate
        )
        dialog.setObjectName("length")
        dialog.rejected.connect(lambda: self.show(self._shown))
        field.edit.returnPressed.connect(dialog.buttons["Set the scale"].click)
        field.setFocus()

    def _apply(self, chosen: Chosen, marks: dict[str, Any] | None) -> None:
        new = with_marks(self.corrections, chosen.targets, marks)
        if new != self.corrections and self._is_free():
            self._earlier.append(self.corrections)
            self._replace(new)
        else:
            self.show(self._shown)

    def _replace(self, corrections: Corrections) -> None:
        before = self.corrections
        self.reset(corrections)
        self.changed.emit(before)

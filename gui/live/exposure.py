"""Exposure and gain, for the cameras that take them from the computer."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QWidget

from ...core import InputError
from ...core.units import TIME, Dimension, parse_number
from ...instrument import Camera, Rig
from ..widgets import Field, Form, QuantityField, all_valid, column, label, run_job

_GAIN = Dimension("gain", "6dB", {"dB": 1.0})
# OpenCV passes on its backend's numbers, which have no one unit.
_NUMBERS = {"auto_exposure": "Auto exposure", "exposure": "Exposure"}


class Exposure(QWidget):
    """A value is sent as soon as it is entered, and the field then shows the one that the camera took."""

    def __init__(self) -> None:
        super().__init__()
        self._rig: Rig | None = None
        self.exposure = QuantityField(TIME, placeholder="like 5 ms", positive=True)
        self.gain = QuantityField(_GAIN, placeholder="like 6 dB")
        self.steps = {name: Field(_step, placeholder="automatic") for name in ("shutter", "iris", "gain")}
        steps = ((f"{name.capitalize()} step", field) for name, field in self.steps.items())
        self.numbers = {key: Field(_number, placeholder="driver's number") for key in _NUMBERS}
        numbers = ((_NUMBERS[key], field) for key, field in self.numbers.items())
        self._form = Form(("Exposure", self.exposure), ("Gain", self.gain), *numbers, *steps)
        self.setLayout(column(label("Camera", "heading"), self._form))
        self._bind(self.exposure, lambda camera, time: f"{1e3 * camera.set_exposure(time):.5g} ms")
        self._bind(self.gain, lambda camera, gain: f"{camera.set_gain(gain):.5g} dB")
        for field in self.steps.values():
            field.changed.connect(partial(self._send_steps, field))
        for key, field in self.numbers.items():
            self._bind(field, lambda camera, number, key=key: f"{camera.set_number(key, number):g}")
        self.hide()

    def follow(self, rig: Rig) -> None:
        def takes(method: str) -> bool:
            return rig.has("camera") and getattr(type(rig.camera), method) is not getattr(Camera, method)

        self._rig = rig
        shown: dict[Field, bool] = {self.exposure: takes("set_exposure"), self.gain: takes("set_gain")}
        shown |= dict.fromkeys(self.steps.values(), rig.has("lens"))
        shown |= dict.fromkeys(self.numbers.values(), rig.has("camera") and hasattr(rig.camera, "set_number"))
        for field, is_shown in shown.items():
            field.set_text("")
            self._form.setRowVisible(field, is_shown)
        self.setVisible(any(shown.values()))

    def _bind(self, field: Field, send: Callable[[Any, float], str]) -> None:
        """`send` gives the camera the field's value in SI, and returns what it took as text."""

        def edited() -> None:
            if (rig := self._rig) is not None and (value := field.value()) is not None:
                run_job(lambda _: send(rig.camera, float(value)), field.set_text, field.set_error)

        field.changed.connect(edited)

    def _send_steps(self, edited: Field) -> None:
        if self._rig is not None and all_valid(*self.steps.values()):
            steps: dict[str, Any] = {name: field.value() for name, field in self.steps.items()}
            lens = self._rig.lens
            run_job(lambda _: lens.set_exposure(**steps), failed=edited.set_error)


def _number(text: str) -> float:
    return parse_number(text, math.inf)


def _step(text: str) -> int:
    if not (text.isdecimal() and len(text) < 6):
        raise InputError("give a whole number of the camera's own steps")
    return int(text)

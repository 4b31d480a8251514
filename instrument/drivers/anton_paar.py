"""Anton Paar DMA 4100 M, 4500 M and 5000 M density meters (manual C76IB003EN-E, pages 111 and 112)."""

import re
from dataclasses import replace
from typing import Any, Literal

from ...core.units import DENSITY, ICE_POINT
from ..base import Surroundings
from ..bounds import Bound
from ..errors import RefusedError
from ..reading import Identity, Reading, Snapshot
from ..request import TERMINATORS, Request, text_of
from ..roles import Densitometer
from ..serial_instrument import SerialInstrument, SerialSettings

_VALUE = r"(-?\d+[.,]\d+|NaN|-+)"
_MODEL = re.compile(r"(DMA ?\d+ ?M) +V([\d.]+)")
_NO_IDENTITY = "(?!serial number|DMA|protocol version)"
_GRAMS_PER_CM3 = 1e3
_GLASS_MODELS = re.compile(r"4100|4500|5000")
# The 10 bar are from memory.
_GLASS_TUBE = Bound(
    "pressure",
    "the rating of the glass tube in a DMA 4100 M to 5000 M",
    "keep such a meter off the cell, or give this one's pressure rating in the rig file",
    1.1e6,
)


class AntonPaarSettings(SerialSettings):
    terminator: Literal["CR", "LF", "CRLF"] = "CR"
    """What ends each line: a carriage return, a line feed, or both."""


class AntonPaar(SerialInstrument, Densitometer):
    title = "Anton Paar DMA 4100 M, 4500 M or 5000 M"
    Settings = AntonPaarSettings
    timeout = 2.0
    _model = ("DMA M", "")
    quantities = ("density", "temperature")

    def __init__(
        self, name: str, settings: AntonPaarSettings, surroundings: Surroundings | None = None
    ) -> None:
        super().__init__(name, settings, surroundings)
        self.terminator = TERMINATORS[settings.terminator]

    @classmethod
    def bounds(cls, settings: Any, atmosphere: float) -> list[Bound]:
        return [] if settings.pressure_rating else [replace(_GLASS_TUBE, is_certain=False)]

    def read_bounds(self) -> list[Bound]:
        is_glass = not self.settings.pressure_rating and _GLASS_MODELS.search(self._identify().model)
        return [_GLASS_TUBE] if is_glass else []

    def marker(self) -> Request[re.Match[str]]:
        return self.text_request("getid", r"serial number: *(\d+).*")

    def observe(self, frame: bytes) -> None:
        """The model may come on the line of the serial number, or on one of its own."""
        if found := _MODEL.search(text_of(frame)):
            self._model = found[1], found[2]

    def read_tube(self) -> Reading:
        """Return the live density, which has no viscosity correction."""
        return self.snapshot().readings[0]

    def snapshot(self) -> Snapshot:
        density, celsius, _ = self._live()
        return Snapshot(
            (
                self._reading("density", density * _GRAMS_PER_CM3),
                self._reading("temperature", celsius + ICE_POINT),
            )
        )

    def set_temperature(self, temperature: float) -> None:
        self._check_temperature(temperature)
        celsius = temperature - ICE_POINT
        reply = self.query(f"set temperature {celsius:.3f}", "accepted|wrong parameter value")[0]
        if reply.lower() != "accepted":
            raise self._error(f"{celsius:g} °C was refused: it is out of range or measuring", RefusedError)
        self._confirm("cell temperature", celsius, self._live()[2], 0.0051, "°C")

    def measure(self, *, within: float = 600.0) -> Reading:
        """Run the meter's current method, and return its density."""
        with self._operation:
            reply = self.query("start", _NO_IDENTITY + "[A-Z][A-Z ]+", repeatable=False)[0]
            if reply.lower() != "measurement started":
                raise self._error(f"it did not start: {reply}", RefusedError)
            for _ in self._polls(within, 1.0):
                state = self.query("finished", "measurement (finished|not finished|not started)")[1].lower()
                if state == "finished":
                    return self._result()
                if state == "not started":
                    raise self._error("the measurement was broken off: look at its screen")
            self.query("abort", "measurement aborted|measurement not started|already aborting")
            raise self._error(f"the measurement took over {within:g} s and was aborted: look for bubbles")

    def _identify(self) -> Identity:
        serial_number = self.ask(self.marker())[1]
        self._live()  # By its reply, every line of the identity has come.
        return Identity(f"Anton Paar {self._model[0]}", serial_number, self._model[1])

    def _result(self) -> Reading:
        names = self.query("getdatahead", _NO_IDENTITY + "[A-Z].*")[0].lower().split(";")
        units = self.query("getdataunit", _NO_IDENTITY + ".*")[0].split(";")
        # The result is given only once.
        values = self.query("getdata", _NO_IDENTITY + r"(?:.*\d.*|no new data.*)", repeatable=False)[0].split(
            ";"
        )
        if "density" not in names or not len(names) == len(units) == len(values):
            raise self._error(
                f"no density in its result ({';'.join(values)}): add Density to the method's output"
            )
        row = dict(zip(names, values, strict=True))
        if (condition := row.get("density condition", "valid")).lower() != "valid":
            return self._fault("density", f"the meter calls its result {condition!r}", "invalid-result")
        # The encoding of the cubed sign is not known.
        unit = re.sub(r"(?<=m)[^a-zA-Z/]+$", "3", units[names.index("density")].strip())
        if not DENSITY.knows(unit) or not re.fullmatch(_VALUE, row["density"]):
            raise self._error(f"cannot read its density, {row['density']} {unit}: choose g/cm³ on the meter")
        return self._reading("density", DENSITY.unit(unit).to_si(_number(row["density"])))

    def _live(self) -> list[float]:
        return [
            _number(text) for text in self.query("getrawdata", rf"{_VALUE};{_VALUE};{_VALUE}[;:]\w+").groups()
        ]


def _number(text: str) -> float:
    return float(text.replace(",", ".") if text.strip("-") else "nan")

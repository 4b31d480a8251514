"""What syringe pumps share: the syringe's size, and the pressure that the motor's force can meet."""

import math
from typing import Annotated, Any, ClassVar

from ...core.key_words import file_key
from ...core.settings import Quantity, Volume
from ...core.units import FORCE, VOLUME
from ..bounds import Bound
from ..keys import SyringeDiameter, between
from ..pumps import DosingPump
from ..serial_instrument import SerialInstrument, SerialSettings

# That of most glass and steel syringes.
_USUAL_STROKE = 0.06


class SyringeSettings(SerialSettings):
    syringe_diameter: SyringeDiameter
    """The inner diameter of the syringe."""
    syringe_volume: Annotated[Volume, between("0.1 uL", "1 L", VOLUME)] | None = None
    """The volume that is in the syringe when a run starts."""
    force: Annotated[float, Quantity(FORCE), between("1 N", "100 kN", FORCE)] | None = None
    """The most that the pump can push with, like `200 lbf`. For a Harvard pump it is 157 N by default."""

    @property
    def area(self) -> float:
        return math.pi * self.syringe_diameter**2 / 4


class SyringePump(SerialInstrument, DosingPump):
    greatest_force: ClassVar[float]
    """In N, of the strongest pump that the driver is for."""

    @classmethod
    def bounds(cls, settings: Any, atmosphere: float) -> list[Bound]:
        push = stalling(settings, settings.force or cls.greatest_force, atmosphere)
        if settings.syringe_volume:
            advice = f"fill in more and raise {file_key('syringe_volume')}, or make fewer drops"
            return [push, Bound("volume", "what its syringe holds", advice, settings.syringe_volume)]
        what, advice = (
            "what a syringe of its width usually holds",
            f"give {file_key('syringe_volume')} in the rig file",
        )
        return [push, Bound("volume", what, advice, settings.area * _USUAL_STROKE, is_certain=False)]


def stalling(settings: SyringeSettings, force: float, atmosphere: float, *, is_certain: bool = True) -> Bound:
    """Return the pressure at which a motor of this force stalls. Friction only lowers it."""
    return Bound(
        "pressure",
        f"where {force:.0f} N stall on its {settings.syringe_diameter * 1e3:g} mm syringe",
        "take a narrower syringe or a stronger pump, or give this pump's force in the rig file",
        atmosphere + force / settings.area,
        is_certain=is_certain,
    )

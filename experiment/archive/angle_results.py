"""The result of a frame in which a contact angle is measured."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ...core import Uncertain
from ...core.columns import BASE_DIAMETER, CONTACT_ANGLE, DELTA_RHO, TENSION, VOLUME
from ...vision.sessile.result import AngleFigures
from ..store.encoding import decode, encode
from .records import BatchFrame, FrameResult

_COLUMNS = (
    *("source", "frame", "time_s", "status", "messages", "geometry", "angle_deg", "angle_uncertainty_deg"),
    *("angle_left_deg", "angle_right_deg", "angle_in_drop_deg", "base_diameter_mm", "volume_uL", "fit"),
    *("baseline_from", "left_x_px", "left_y_px", "right_x_px", "right_y_px", "tension_mN_m"),
    *("tension_uncertainty_mN_m", "delta_rho_kg_m3", "px_per_mm", "residual_px"),
)


@dataclass(frozen=True, slots=True)
class AngleResult(FrameResult):
    """The `FrameResult` that a batch with `AngleSettings` yields. Its `drop` is None.

    Attributes:
        contact: The figures of `vision.ContactAngle`, such as `angle` in radians. None if the frame failed.
    """

    columns: ClassVar[tuple[str, ...]] = _COLUMNS
    contact: AngleFigures | None = None

    @property
    def tension(self) -> Uncertain | None:
        """In N/m. None unless the drop's shape gives one and the densities are known."""
        if self.contact is None or self.delta_rho is None:
            return None
        return self.contact.tension(self.delta_rho)

    @property
    def _figures(self) -> AngleFigures | None:
        return self.contact

    def _cells(self) -> dict[str, Any]:
        if (contact := self.contact) is None:
            return {}
        (left_x, left_y), (right_x, right_y) = contact.contact_points
        return {
            "geometry": contact.geometry,
            **CONTACT_ANGLE.cells(contact.angle),
            **CONTACT_ANGLE.cell(contact.left, "angle_left"),
            **CONTACT_ANGLE.cell(contact.right, "angle_right"),
            **CONTACT_ANGLE.cell(contact.angle_in_drop, "angle_in_drop"),
            **BASE_DIAMETER.cell(contact.base_diameter),
            **VOLUME.cell(contact.volume),
            "fit": contact.fit,
            "baseline_from": contact.baseline_from,
            **{"left_x_px": left_x, "left_y_px": left_y, "right_x_px": right_x, "right_y_px": right_y},
            **TENSION.cells(self.tension),
            **DELTA_RHO.cell(self.delta_rho),
            "px_per_mm": None if contact.pixel_size is None else 1e-3 / contact.pixel_size,
            "residual_px": contact.residual,
        }

    def stored(self) -> dict[str, Any]:
        return FrameResult.stored(self) | {"contact": encode(self.contact) if self.contact else None}

    @classmethod
    def restored(cls, frame: BatchFrame, stored: dict[str, Any]) -> Self:
        contact = decode(stored["contact"], AngleFigures) if stored["contact"] else None
        return super(AngleResult, cls).restored(frame, stored | {"contact": contact})

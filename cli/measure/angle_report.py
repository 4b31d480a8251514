"""How `pendrop angle` shows its results."""

import math

from ...core.columns import BASE_DIAMETER, CONTACT_ANGLE, TENSION, VOLUME
from ...experiment.angle_course import hysteresis_words
from ...experiment.archive import AngleResult, FrameResult, analyse_angle_series
from ...experiment.archive.angle_series import AngleSeries
from .report import Report

_FITS = {"young-laplace": "Young-Laplace", "local": "local, at each contact point"}
_BASES = {
    "reflection": "from the reflection",
    "edge": "from the solid's edge",
    "corners": "from the ends of the outline",
    "given": "as given",
}


class AngleReport(Report):
    keeps_series = True

    def finding(self, result: FrameResult) -> str:
        assert isinstance(result, AngleResult) and result.contact is not None
        kind = "sessile drop" if result.contact.geometry == "sessile" else "captive bubble"
        return f"{CONTACT_ANGLE.text(result.contact.angle)}° through the denser phase ({kind})"

    def details(self, result: FrameResult) -> dict[str, object]:
        assert isinstance(result, AngleResult) and result.contact is not None
        contact, base, volume = result.contact, result.contact.base_diameter, result.contact.volume
        causes = ", ".join(f"{cause} {math.degrees(term):.2f}°" for cause, term in contact.terms.items())
        ends = ",".join(f"{number:.1f}" for point in contact.contact_points for number in point)
        return {
            "sides": f"left {CONTACT_ANGLE.text(contact.left)}°, right {CONTACT_ANGLE.text(contact.right)}°",
            "fit": f"{_FITS[contact.fit]}, residual {contact.residual:.2f} px, blur {contact.blur:.1f} px",
            "baseline": f"{ends}, {_BASES[contact.baseline_from]}, tilted {math.degrees(contact.tilt):z.1f}°",
            "size": base and volume and f"base {BASE_DIAMETER.stated(base)}, {VOLUME.stated(volume)}",
            "tension": result.tension and TENSION.stated(result.tension),
            "uncertainty": f"{math.degrees(contact.angle.uncertainty):.2f}° (k = 1): {causes}",
        }

    def sum_up(self) -> list[AngleSeries]:
        series = analyse_angle_series(self.kept)
        for one in series:
            self.say(f"{one.name}: {hysteresis_words(one.hysteresis)}")
            for warning in one.hysteresis.warnings:
                self.say(f"  warning: {warning}")
        return series

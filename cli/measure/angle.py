"""`pendrop angle`: pictures, stacks and videos to contact angles."""

import math
from typing import TYPE_CHECKING

from ...core.columns import BASE_DIAMETER, CONTACT_ANGLE, TENSION, VOLUME
from ...core.scales import parse_line
from ..options import parsed
from ..output import tell
from .batch_flags import BatchFlags, batch_command
from .output import label_of
from .picture_options import Baseline
from .report import Report

if TYPE_CHECKING:
    from ...experiment.archive import AngleResult, FrameResult
    from ...vision.sessile.result import AngleFigures

_FITS = {"young-laplace": "Young-Laplace", "local": "local, at each contact point"}
_BASES = {
    "reflection": "from the reflection",
    "edge": "from the solid's edge",
    "corners": "from the ends of the outline",
    "given": "as given",
}


@batch_command
def angle(flags: BatchFlags, baseline: Baseline = None) -> None:
    """Measure the contact angle of a sessile drop or a captive bubble in each picture or frame.

    The angle is given through the denser phase. It needs no flags: a scale adds the base diameter and the
    volume, and densities add the tension of a large drop.

    Example: pendrop angle drop.png --overlay fits

    Example: pendrop angle bubble.avi --scale 57.2px/mm --every 1s --plot angles.png
    """
    from ...experiment.archive import AngleSettings

    settings = AngleSettings(**flags.settings(), baseline=parsed("--baseline", baseline, parse_line))
    flags.run(settings, _AngleReport)


class _AngleReport(Report):
    def add(self, result: "FrameResult") -> None:
        if self.flags.run_folder or result.frame.series:
            self.kept.append(result)
        super().add(result)

    def finish(self) -> None:
        from ...experiment.angle_course import hysteresis_words
        from ...experiment.archive import analyse_angle_series

        series, say = analyse_angle_series(self.kept), tell if self.flags.as_json else print
        for one in series:
            say(f"{one.name}: {hysteresis_words(one.hysteresis)}")
            for warning in one.hysteresis.warnings:
                say(f"  warning: {warning}")
        super().finish()
        self.write(series)

    def describe(self, result: "FrameResult") -> str:
        from ...experiment.archive import AngleResult

        assert isinstance(result, AngleResult) and result.contact is not None
        return _describe(result, result.contact, in_full=len(self.batch) == 1)


def _describe(result: "AngleResult", contact: "AngleFigures", *, in_full: bool) -> str:
    """Return one line, or with `in_full` the drop's figures and uncertainty budget too."""
    kind = "sessile drop" if contact.geometry == "sessile" else "captive bubble"
    lines = [
        f"{label_of(result.frame)}: {CONTACT_ANGLE.text(contact.angle)}° through the denser phase ({kind})"
    ]
    details: list[tuple[str, str]] = []
    if in_full:
        causes = ", ".join(f"{cause} {math.degrees(term):.2f}°" for cause, term in contact.terms.items())
        ends = ",".join(f"{number:.1f}" for point in contact.contact_points for number in point)
        details += [
            (
                "sides",
                f"left {CONTACT_ANGLE.text(contact.left)}°, right {CONTACT_ANGLE.text(contact.right)}°",
            ),
            ("fit", f"{_FITS[contact.fit]}, residual {contact.residual:.2f} px, blur {contact.blur:.1f} px"),
            (
                "baseline",
                f"{ends}, {_BASES[contact.baseline_from]}, tilted {math.degrees(contact.tilt):z.1f}°",
            ),
        ]
        if contact.base_diameter is not None and contact.volume is not None:
            details += [
                (
                    "size",
                    f"base {BASE_DIAMETER.stated(contact.base_diameter)}, {VOLUME.stated(contact.volume)}",
                )
            ]
        if result.tension:
            details += [("tension", TENSION.stated(result.tension))]
        details += [("uncertainty", f"{math.degrees(contact.angle.uncertainty):.2f}° (k = 1): {causes}")]
    details += [("warning", message) for message in result.messages]
    details += [("note", note) for note in result.notes if in_full or not result.frame.series]
    return "\n".join(lines + [f"  {name:13} {text}" for name, text in details])

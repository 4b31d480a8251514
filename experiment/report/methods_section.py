"""The report's account of its methods, which names only those that this analysis used."""

from collections.abc import Iterator

from ...analysis.densities.near_critical import is_corrected
from ...analysis.tension import aqueous
from ...core import PendropError
from ..method import Engine
from ..store.records import TENSION_KINDS
from .blocks import Paragraph, Section, Subject


def methods(subject: Subject) -> Section:
    return Section("Methods", paragraphs(subject))


def paragraphs(subject: Subject) -> list[Paragraph]:
    found = [*_of_drops(subject), *_of_densities(subject), *_of_series(subject), *_of_water(subject)]
    assumed = "; ".join(subject.analysis.assumptions)
    found.append(
        Paragraph(
            "Each after a ± is a standard uncertainty (k = 1) in the sense of JCGM 100:2008. One from "
            "the scatter of few values is widened by Student's t to cover 68%. Those of T and P are stated "
            "beside a result"
            + ("; they enter a tension only through Δρ." if subject.points(*TENSION_KINDS) else ".")
            + (f" Assumed here: {assumed}." if assumed else ""),
            "Uncertainties",
        )
    )
    return found


def _of_drops(subject: Subject) -> Iterator[Paragraph]:
    method, points = subject.analysis.method, subject.points(*TENSION_KINDS)
    if not any(point.drops for point in points):
        return
    needles = {**subject.run.needles(), **method.needles}
    if "camera" in method.calibrations:
        scale = "the camera's calibration"
    elif method.pixel_size:
        scale = f"a pixel size of {method.pixel_size.format(1e-6)} µm"
    else:
        diameters = "; ".join(f"{name}, {each.format(1e-3)} mm" for name, each in needles.items())
        scale = f"the needle's outer diameter ({diameters})"
    yield Paragraph(
        "The Young–Laplace equation (Bashforth and Adams, 1883) was fitted to sub-pixel edges of each frame, "
        "from Chung's (1993) starting values, by robust least squares on normal distances. "
        f"The scale came from {scale}. The fit gives γ/Δρ, which was "
        "averaged over each drop's frames and then over the drops; those with a warning counted only "
        "where all had one. The repeatability is the larger of what "
        "the fits predict and what the drops' scatter shows; errors of the edge, the scale and gravity are "
        "common to all drops and were not reduced by averaging.",
        "Drop shape",
    )


def _of_densities(subject: Subject) -> Iterator[Paragraph]:
    points, sentences = subject.analysis.points, []
    if measured := dict.fromkeys(point.measured.source for point in points if point.measured):
        origins = {
            "densitometer": "read from densitometers",
            "table": "interpolated in a table of measurements",
        }
        words = " or ".join(origins.get(source, "given with the pictures") for source in measured)
        sentences.append(f"Measured densities were {words}.")
    if any(point.is_half_measured for point in points):
        sentences.append("Where only one phase's density was measured, the other's is the predicted one.")
    if predicted := list(dict.fromkeys(point.predicted.source for point in points if point.predicted)):
        sentences.append(f"Densities were predicted by {min(predicted, key=len)}{_validity(subject)}.")
        if any(map(is_corrected, predicted)):
            sentences.append(
                "Above 0.9 of the critical pressure, the predicted Δρ was carried on from its value there by "
                "the geometric mean of the scaling law in γ/Δρ and the model's state of equal parachor "
                "tension."
            )
    if any(isotherm.critical_pressure for isotherm in subject.analysis.isotherms):
        sentences.append(
            "The vanishing, or critical, pressure is where (γ/Δρ)^(1/0.935) extrapolates to zero; see "
            "Dickson (1987) for the near-critical scaling."
        )
    if any(phase != "overall" for point in subject.analysis.points for phase in point.compositions):
        sentences.append("Compositions follow from peak areas and response factors (Dickson, 1987, Eq. 3.1).")
    if sentences:
        yield Paragraph(" ".join(sentences), "Phases")


def _of_water(subject: Subject) -> Iterator[Paragraph]:
    if any(summary.aqueous for summary in subject.summaries.values()):
        yield Paragraph(
            "Each isotherm's curve is a least-squares sum of terms that follow the gas's state as in "
            f"{aqueous.TITLE}, or else a polynomial in P. Cross-validation chooses the terms. Between few "
            "points the curve's shape is thus assumed, and its errors do not cover that.",
            "Smoothing",
        )
    if any(summary.predicted for summary in subject.summaries.values()):
        yield Paragraph(
            f"The tensions are compared with {aqueous.TITLE}, which starts from that of pure water by IAPWS "
            f"R1-76 and is not fitted to these points: {aqueous.SCORE}.",
            "Prediction",
        )


def _validity(subject: Subject) -> str:
    try:
        model = Engine(subject.analysis.method.with_files(subject.run.path)).densities.model
    except PendropError:
        return ""
    return "" if isinstance(model, PendropError) else f" (range: {model.validity})"


def _of_series(subject: Subject) -> Iterator[Paragraph]:
    if subject.points("ageing"):
        yield Paragraph(
            "The point's tension is that of the last moment of the oldest drop, or the mean of those within "
            "10% of its age. Moments with a warning count only where all have one. Each moment has the Δρ of "
            "its own readings. The drift is the slope over the last third. γ∞ is from diffusive, "
            "exponential and rival laws, each weighted by its likelihood. Its uncertainty is their spread, "
            "and at least a quarter of the way extrapolated.",
            "Tension against time",
        )
    if subject.points("angle"):
        yield Paragraph(
            "Each angle is through the denser phase. It is from a Young–Laplace fit to the sub-pixel "
            "outline, or from a local fit at each contact point where the drop is not axisymmetric. Its "
            "uncertainty includes the baseline's, which averaging does not reduce. The advancing and the "
            "receding angle are the means of those frames in which the contact line moved, and the "
            "hysteresis is their difference.",
            "Contact angles",
        )
    if subject.points("leak"):
        yield Paragraph(
            "The leak is the slope of pressure against time, less the effect of temperature where that can "
            "be told apart. Its uncertainty allows for correlated residuals. A verdict needs two standard "
            "uncertainties between the rate and its limit.",
            "Leak test",
        )
    if subject.points("bubble_point"):
        yield Paragraph(
            "As in Gao (1999, ch. 2), the bubble point is where the two-phase and the liquid branch of "
            "pressure against volume meet. Each is a line or a parabola through up to ten steps, in P or, "
            "with two phases, in 1/P. “Scatter” is from their residuals, and “curve” is the shift with "
            "other forms that fit too. The composition is from the injected volumes and the pure fluids' "
            "densities; its uncertainty enters through the slope P/x of Henry's law.",
            "Bubble point",
        )

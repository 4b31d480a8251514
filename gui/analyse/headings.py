"""The columns of the tables, and the axes of the charts."""

from ...core.units import ANGLE, DENSITY, PRESSURE, TEMPERATURE, TENSION, VOLUME
from ..widgets.listing import Heading

STATUS = Heading("status", "Status", always=True)
TENSION_COLUMN = Heading("tension", "Tension", TENSION)
ANGLES = (
    Heading("angle", "Angle", ANGLE),
    *(Heading(name, name.capitalize(), ANGLE) for name in ("advancing", "receding", "hysteresis")),
)
CONTACT = (
    ANGLES[0],
    *(Heading(side, side.capitalize(), ANGLE, ".1f") for side in ("left", "right")),
    Heading("base_diameter", "Base (mm)", form="#.4g", factor=1e3),
    Heading("base_width", "Base (px)", form=".1f"),
)
TIME_COLUMN = Heading("time", "Time (s)", form=".6g")
AGE = Heading("age", "Age (s)", form=".0f")
T, P = Heading("temperature", "T", TEMPERATURE), Heading("pressure", "P", PRESSURE)
T_AXIS, P_AXIS = Heading("temperature", "Temperature", TEMPERATURE), Heading("pressure", "Pressure", PRESSURE)
DELTA_RHO = Heading("delta_rho", "Δρ", DENSITY)
RATIO = Heading("ratio", "γ/Δρ (cm³/s²)", form="#.4g", factor=1e6)
SHAPE = (
    Heading("volume", "Volume", VOLUME, "#.4g"),
    Heading("area", "Area (mm²)", form="#.4g", factor=1e6),
    Heading("worthington", "Worthington", form=".2f"),
    Heading("bond", "Bond", form=".3f"),
    Heading("residual", "Residual (px)", form=".3f"),
)
NOTES = Heading("notes", "Messages", always=True)
NUMBER = Heading("number", "Row", form=".0f")
FRAMES = Heading("frames", "Frames", form=".0f")

FRAME_TABLE = (
    *(Heading("file", "File", always=True, is_name=True), Heading("frame", "Frame", form=".0f"), TIME_COLUMN),
    *(STATUS, *CONTACT, TENSION_COLUMN, T, P, DELTA_RHO, *SHAPE, RATIO, NOTES),
)
SERIES_TABLE = (
    Heading("series", "Series", is_name=True),
    Heading("drop", "Drop", form=".0f"),
    STATUS,
    *ANGLES[1:],
    Heading("tension", "Mean", TENSION),
    Heading("equilibrium", "Equilibrium", TENSION),
    Heading("elastic", "Elastic modulus", TENSION),
    Heading("viscous", "Viscous modulus", TENSION),
    Heading("last", "Last frame", TENSION),
    Heading("scatter", "Scatter", TENSION),
    Heading("frequency", "Frequency (Hz)", form="#.4g"),
    *(FRAMES, Heading("start", "From (s)", form=".6g"), Heading("end", "To (s)", form=".6g")),
    *(Heading("fate", "Ends"), NOTES),
)
POINT_TABLE = (
    *(Heading("label", "Point", always=True), STATUS, P, *ANGLES, TENSION_COLUMN, T, DELTA_RHO),
    Heading("source", "Densities"),
    Heading("predicted", "With predicted Δρ", TENSION),
    Heading("equilibrium", "Equilibrium", TENSION),
    Heading("bubble_point", "Bubble point", PRESSURE),
    Heading("leak", "Leak (MPa/h)", form=".3g", factor=3600 / 1e6),
    *(Heading("verdict", "Leak test"), Heading("drops", "Drops", form=".0f"), RATIO, NOTES),
)
DROP_TABLE = (
    Heading("label", "Drop", always=True),
    STATUS,
    P,
    *CONTACT,
    TENSION_COLUMN,
    T,
    AGE,
    FRAMES,
    *SHAPE,
    RATIO,
    NOTES,
)

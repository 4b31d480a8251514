"""`pendrop seal`: what a tension and a contact angle mean for a cap rock."""

from typing import Annotated

from ...core import InputError, columns
from ...core.assumed import Assumed, bare_inputs
from ...core.errors import naming
from ...core.messages import Message
from ...core.units import ANGLE, DENSITY, LENGTH, TENSION, credible_density, parse_quantity
from ..options import AsJson, flag, positive_quantity
from ..output import json_line, tell_each

_NO_SEAL = Message("no-seal", "above 90° the lighter phase wets the rock, which therefore holds none back")


def seal(
    tension: Annotated[str, flag("T", "Between gas and brine: 30+-0.3mN/m.")],
    angle: Annotated[str, flag("A", "The receding angle, through the brine: 35+-2deg.")],
    pore_radius: Annotated[str | None, flag("R", "Of the widest connected throats: 20nm.")] = None,
    delta_rho: Annotated[str | None, flag("R", "Brine less gas density, for the column: 400kg/m3.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compute γ cos θ, and a cap rock's entry pressure and gas column.

    The tension and the angle must be of the same fluids, temperature and pressure.

    Example: pendrop seal --tension 30+-0.3mN/m --angle 35+-2deg --pore-radius 20nm --delta-rho 400kg/m3
    """
    from ...analysis.capillarity import adhesion_tension, column_height, entry_pressure

    if delta_rho is not None and pore_radius is None:
        raise InputError("the height of the column needs --pore-radius beside --delta-rho")
    given = {"tension": (gamma := positive_quantity("--tension", tension, TENSION))}
    with naming("--angle"):
        given["angle"] = theta = parse_quantity(angle, ANGLE)
        adhesion = adhesion_tension(gamma, theta)
    pressure = height = None
    if pore_radius is not None:
        given["pore radius"] = radius = positive_quantity("--pore-radius", pore_radius, LENGTH)
        pressure = entry_pressure(gamma, theta, pore_radius=radius)
        if delta_rho is not None:
            difference = positive_quantity("--delta-rho", delta_rho, DENSITY)
            given["density"] = credible_density(difference, "--delta-rho")
            height = column_height(
                gamma, theta, pore_radius=radius, delta_rho=Assumed().of("density", difference)
            )
    found = {columns.ADHESION: adhesion, columns.ENTRY_PRESSURE: pressure, columns.COLUMN_HEIGHT: height}
    messages = [_NO_SEAL] if adhesion.value < 0 and pressure is not None else []
    bare = bare_inputs(given)
    notes = [
        Message("assumed-density" if name == "density" else "taken-as-exact", Assumed().sentence(name))
        for name in bare
    ]
    if as_json:
        cells = {name: cell for shown, each in found.items() for name, cell in shown.cells(each).items()}
        assumed = {"assumed_uncertainties": ", ".join(bare), "notes": notes}
        print(json_line(columns.verdict(messages) | cells | assumed))
        return
    for shown, each in found.items():
        if each is not None:
            print(f"{shown.title:15} {shown.stated(each if each.uncertainty else each.value)}")
    tell_each("warning", messages)
    tell_each("note", notes)

"""`pendrop selected-plane`: tension from diameters that were read off a photograph."""

from typing import Annotated

import typer

from ...core import InputError, Uncertain, columns
from ...core.assumed import Assumed, bare_inputs
from ...core.needle_gauges import parse_needle
from ...core.uncertain import ratio
from ...core.units import DENSITY, LENGTH, STANDARD_GRAVITY, Dimension, credible_density
from ..options import flag, parsed, positive_quantity
from ..output import json_line, tell
from . import picture_options as picture
from .output import note_on_missing_uncertainties

_ON_PHOTOGRAPH = Dimension("length on the photograph", "412.5px", {"px|pixel|pixels": 1.0, "": 1.0})


def selected_plane(
    *,
    de: Annotated[str, flag("D", "The drop's widest diameter.")],
    ds: Annotated[str, flag("D", "Its diameter at the height de above the apex.")],
    delta_rho: Annotated[str, flag("R", "Heavy less light phase density: 713kg/m3.")],
    dn: Annotated[str | None, flag("D", "The needle's width, if de and ds are as photographed.")] = None,
    needle: picture.Needle = None,
    gravity: picture.Gravity,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
) -> None:
    """Compute tension from diameters measured on a photograph.

    Example: pendrop selected-plane --de 699px --ds 597px --dn 492px --needle 1.836mm --delta-rho 713kg/m3
    """
    from ...vision.pendant.selected_plane import inverse_h, selected_plane_tension

    if (dn is None) != (needle is None):
        raise InputError(
            "--dn and --needle go together: the needle's width on the photograph, and its true diameter"
        )
    # Only ratios matter beside the needle, so there any one unit will do.
    in_pixels = dn is not None and _ON_PHOTOGRAPH.knows(dn.lstrip("0123456789.,+-±/ "))
    dimension = _ON_PHOTOGRAPH if in_pixels else LENGTH
    given = {"de": positive_quantity("--de", de, dimension), "ds": positive_quantity("--ds", ds, dimension)}
    given["density"] = credible_density(positive_quantity("--delta-rho", delta_rho, DENSITY), "--delta-rho")
    if dn is not None and needle is not None:
        given |= {
            "dn": positive_quantity("--dn", dn, dimension),
            "needle": parsed("--needle", needle, parse_needle),
        }
    given["gravity"] = gravity.parsed() or Uncertain(STANDARD_GRAVITY)
    bare = bare_inputs(given)
    given = {name: Assumed().of(name, quantity) for name, quantity in given.items()}
    tension = selected_plane_tension(
        equator_diameter=given["de"],
        plane_diameter=given["ds"],
        delta_rho=given["density"],
        scale=1.0 if dn is None else ratio(given["needle"], given["dn"]),
        gravity=given["gravity"],
    )
    shape_factor = given["ds"].value / given["de"].value
    row = {
        **columns.TENSION.cells(tension),
        "delta_rho_kg_m3": given["density"].value,
        "shape_factor": shape_factor,
        "inverse_h": inverse_h(shape_factor),
        "assumed_uncertainties": ", ".join(bare),
    }
    print(
        json_line(row)
        if as_json
        else f"{columns.TENSION.stated(tension)} (S = {shape_factor:.4f}, 1/H = {row['inverse_h']:.5f})"
    )
    if bare:
        tell(note_on_missing_uncertainties(bare))

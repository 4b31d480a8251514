"""`pendrop fit interaction`."""

from pathlib import Path
from typing import Annotated

import typer

from ...core import InputError
from ..options import flag
from ..output import tell
from . import source as given


@given.fitting
def interaction(
    job: given.Job,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="pc-saft, pr or srk, or like pr+gao.")
    ] = "pc-saft",
    parameters: Annotated[
        str, typer.Option(metavar="NAMES", help="kij, kij,lij, nij or nij,mij; or Gao's C, C,D, N or N,M.")
    ] = "kij",
    fit_to: Annotated[
        str | None, flag("WHAT", "bubble (pressures) or density. Default: bubble if there is an x.")
    ] = None,
    per_isotherm: Annotated[bool, typer.Option("--per-isotherm", help="Fit each temperature alone.")] = False,
    save: Annotated[
        Path | None, flag("FILE", "Write the parameters as a TOML file for --fluids-file.")
    ] = None,
    paper_constants: given.PaperConstants = False,
) -> None:
    """Regress interaction parameters from bubble points or measured densities, with Henry's constants.

    Example: pendrop fit interaction gao1999 --fluids N2,n-dodecane --model pr --save n2.toml
    """
    from ...analysis.tension import fit_interaction, save_interactions
    from ...core.table_writer import check_output

    results = job.results
    if save:
        check_output(save, overwrite=results.overwrite, suffixes=(".toml",))
        if paper_constants:
            raise InputError(
                "saved parameters must suit pendrop's own constants: leave out --paper-constants"
            )
    fit_to = fit_to and fit_to.casefold()
    data = job.load(paper_constants=paper_constants, bubble_points=fit_to != "density")
    fits = []
    for series in data.isotherms() if per_isotherm else data.series:
        with results.attempt(series.title):
            found = fit_interaction(series, model, parameters.split(","), fit_to=fit_to)
            notes = [f"RMSE in the gas's mole fraction: {found.rmse_x:.2g}"] if found.rmse_x else []
            notes += ["Gao's D is -lij"] if found.interactions[0].lij is not None else []
            results.add(found.fit, notes, rmse_x=found.rmse_x)
            fits.append(found)
    if save and results.failed:
        tell(f"{save} is not written, because not every parameter was determined")
    elif save:
        save_interactions(save, fits, base=job.fluids_file or data.fluids_file, simulated=data.simulated)
        tell(f"wrote {save}: use it with --fluids-file {save} --model {model}")

"""`pendrop fit parachors`, `compare`, `excess` and `pure`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import PendropError, columns
from ...core.units import RATIO
from ..fluids.options import FluidsFileOption
from ..options import flag, optional_value
from . import output as out
from . import source as given

if TYPE_CHECKING:
    from ...analysis.tension import Series
    from ...analysis.tension.missing_phases import Completed

Model = Annotated[
    str | None, flag("NAME", "For what was not measured of the phases, like pr+shift.", "--model")
]


def _completed(data: given.Data, model: str | None) -> "Completed":
    from ...analysis.densities.model_names import parse_model
    from ...analysis.tension import with_phases

    parse_model(model)
    return with_phases(data.series, model or data.model, data.library)


@given.fitting
def parachors(
    job: given.Job,
    correlation: Annotated[
        str, typer.Option(metavar="NAME", help="weinaug-katz, stegemeier-hough, hugill or lee-chien.")
    ] = "weinaug-katz",
    weights: Annotated[
        str, typer.Option(metavar="NAME", help="relative, expected or propagated: Dickson's W1, W2 and W3.")
    ] = "relative",
    exponent: given.Exponent = None,
    parachor: Annotated[
        list[str] | None, flag("FLUID=P", "Hold a parachor (B for lee-chien), like CO2=78. May be repeated.")
    ] = None,
    lambda_: given.Lambda = None,
    per_isotherm: Annotated[bool, typer.Option("--per-isotherm", help="Fit a λ for each isotherm.")] = False,
    model: Model = None,
    paper_constants: given.PaperConstants = False,
) -> None:
    """Regress a parachor correlation. What --exponent, --parachor and --lambda give is held.

    Example: pendrop fit parachors isotherm.csv --fluids CO2,n-decane --parachor CO2=78
    """
    from ...analysis.tension import fit_parachors

    results, data = job.results, job.load(paper_constants=paper_constants)
    with results.attempt("parachors"):
        isotherms, notes = _completed(data, model)
        fit = fit_parachors(
            isotherms,
            correlation.casefold(),
            weights=weights.casefold(),
            exponent=given.exponent_of(exponent),
            fixed=given.parachors_of(parachor, data.library),
            lambda_=optional_value("--lambda", lambda_, RATIO),
            per_isotherm=per_isotherm,
        )
        results.add(fit, notes)


@given.fitting
def compare(job: given.Job, model: Model = None, paper_constants: given.PaperConstants = False) -> None:
    """Rank the predictive parachor correlations by their error on the data. The best three are drawn.

    Example: pendrop fit compare dickson1987 --paper-constants
    """
    from ...analysis.tension import rank_correlations

    results, data = job.results, job.load(paper_constants=paper_constants)
    try:
        isotherms, notes = _completed(data, model)
        ranked = rank_correlations(isotherms)
    except PendropError as error:
        results.fail("correlations", error)
        return
    for place, (fit, error) in enumerate(ranked):
        results.keep(fit, drawn=place < 3)
        if results.as_json:
            fields = {
                "parameters": out.parameter_fields(fit.parameters),
                "error_percent": error,
                "notes": notes,
            }
            results.head(fit.title, fit.warnings, fields | out.statistics_fields(fit.statistics, "tension"))
    if not results.as_json:
        rows = [[fit.title, *out.statistics_cells(fit.statistics, columns.TENSION.size)] for fit, _ in ranked]
        out.print_table([["", *out.statistics_header("mN/m")], *rows])
        for fit, error in (entry for entry in ranked if entry.fit.parameters):
            found = ", ".join(f"{p.name} {p}" for p in fit.parameters)
            out.print_text(
                f"The fit has {found}. It is ranked by its AAD on points left out in turn, {error:.2f}%."
            )
        for note in notes:
            out.print_text(f"({note})")


@given.fitting
def excess(
    job: given.Job,
    refit: Annotated[bool, typer.Option("--refit", help="Regress the excess surface on these data.")] = False,
    model: Model = None,
    paper_constants: given.PaperConstants = False,
) -> None:
    """Apply Deam's Eq. 32 and excess tension (Eq. 33), and find each system's best parachor for the gas.

    Example: pendrop fit excess deam1969 --fluids methane,n-nonane --output excess.csv
    """
    from ...analysis.tension import excess as deam

    results, data = job.results, job.load(paper_constants=paper_constants)
    with results.attempt("excess tension"):
        liquids = deam.usable_liquids(data.series)
        left_out = sum(int((series.tension > 0).sum()) for series in data.series) - sum(map(len, liquids))
        note = f"left out: {left_out} without x, or below 0.4 mN/m, where these methods fail"
        notes = [note] if left_out else []
        for fit in deam.fit_excess(liquids, refit=refit):
            results.add(fit, notes)
        _show_excess(results, liquids)
    for series in data.series:
        with results.attempt(f"best parachor in {series.system}"):
            isotherms, notes = _completed(replace(data, series=[series]), model)
            results.add(deam.best_gas_parachor(isotherms), notes)


def _show_excess(results: out.Results, liquids: list["Series"]) -> None:
    from ...analysis.tension import excess as deam

    rows = []
    for liquid in liquids:
        reduced = deam.reduced_temperatures(liquid)
        excesses = liquid.tension - deam.ideal_tension(liquid, reduced)
        rows += [
            {
                "isotherm": liquid.title,
                **columns.PRESSURE.cell(liquid.pressure[row]),
                "x": liquid.x[row, 0],
                "reduced_temperature": reduced[row],
                **columns.TENSION.cell(liquid.tension[row]),
                **columns.TENSION.cell(excesses[row], "excess_tension"),
            }
            for row in range(len(liquid))
        ]
    title = "Measured excess tension, Deam's Eq. 33"
    results.rows += [{"correlation": title, **row} for row in rows]
    if results.head(title, (), {"table": rows}):
        cells = [
            [v if isinstance(v, str) else columns.NUMBER.text(v, ".3f") for v in row.values()] for row in rows
        ]
        out.print_table([["", "P (MPa)", "x", "Tr", "γ (mN/m)", "excess (mN/m)"], *cells])


def pure(
    results: out.Results,
    source: Annotated[
        str, typer.Argument(metavar="DATA", help="A table of T and tension, or a run's folder.")
    ],
    fluids: Annotated[str | None, flag("NAME", "The liquid, like n-decane.")] = None,
    fluids_file: FluidsFileOption = None,
) -> None:
    """Fit Ferguson's equation and Macleod and Sugden's parachor, and compare with Brock and Bird.

    Example: pendrop fit pure decane.csv --fluids n-decane
    """
    from ...analysis.tension import fit_pure

    job = given.Job(source, fluids, fluids_file=fluids_file, results=results)
    for series in job.load(pure=True).series:
        for fit in fit_pure(series):
            if isinstance(fit, PendropError):
                results.fail(series.system, fit)
            else:
                results.add(fit)
    results.finish()

"""`pendrop predict`: the tension of fluids from their names alone."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import InputError, PendropError
from ...core.columns import PRESSURE, TENSION, verdict
from ...core.units import RATIO, TEMPERATURE
from ..fit import output as out
from ..fit import source as given
from ..options import flag, optional_value, positive_quantity
from ..output import json_line, tell
from . import options as flags
from .density import pressure_list

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ...analysis.substances.components import Component
    from ...analysis.tension import Predictor
    from ...analysis.tension.prediction import PredictedTension

_POINTS = 20


def predict(
    *,
    fluids: Annotated[str, flag("A,B", "A gas with a hydrocarbon, water or a brine; or one liquid.")],
    temperature: Annotated[str, flag("T", "Like 160F.")],
    pressure: Annotated[
        list[str] | None, flag("P[,P...]", "Like 9MPa or 7MPa..12MPa:11. Default: the whole isotherm.")
    ] = None,
    correlation: Annotated[
        str | None,
        flag("NAME", "dft (the default), weinaug-katz, stegemeier-hough, hugill, lee-chien or dickson."),
    ] = None,
    parachor_method: Annotated[
        str | None, flag("NAME", "pure-liquid, hugill, lee-chien, e17 to e20, groups or stegemeier-hough.")
    ] = None,
    parachor: Annotated[
        list[str] | None, flag("FLUID=P", "Your own, like C10=431 or C10=CH3:2+CH2:8. May be repeated.")
    ] = None,
    exponent: given.Exponent = None,
    lambda_: given.Lambda = None,
    show_parachors: Annotated[
        bool, typer.Option("--show-parachors", help="Only list each fluid's parachor by every method.")
    ] = False,
    phases: flags.ModelFlags,
    results: out.Results,
) -> None:
    """Predict the tension from the fluids' names, with the error measured on published data.

    Example: pendrop predict --fluids CO2,n-decane --temperature 160F --plot predicted.png
    """
    from ...analysis.densities.model_names import parse_model
    from ...analysis.substances.fluids import find_fluid, library_of, split_fluids
    from ...analysis.tension import Correlation, Predictor

    results.check()
    state = [positive_quantity("--temperature", temperature, TEMPERATURE), *pressure_list(pressure or [])]
    kelvin, *pressures = (each.value for each in state)
    if any(each.uncertainty for each in state):
        tell("note: a prediction is for exactly this state, and its uncertainty is the method's alone")
    library, names = library_of(phases.fluids_file), split_fluids(fluids)
    found = [find_fluid(name, library) for name in names or [""]]
    components = list(dict.fromkeys(component for fluid in found for component in fluid.components))
    own = given.parachors_of(parachor, library)
    named = None if correlation is None else correlation.casefold()
    by_parachors = bool(parachor_method or parachor or exponent or lambda_) or named not in (None, "dft")
    if named == "dft" and (by_parachors or parse_model(phases.model).equation not in ("auto", "pc-saft")):
        raise InputError("--correlation dft takes no parachors, and no model but pc-saft: leave them out")
    rule = Correlation(
        "weinaug-katz" if named is None or named == "dft" else named,
        parachor_method and parachor_method.casefold(),
        given.exponent_of(exponent),
        own,
        optional_value("--lambda", lambda_, RATIO) or 1.0,
    )
    if show_parachors or (len(components) == 1 and not any(fluid.salinity for fluid in found)):
        has_model = phases.model or phases.kij or phases.lij or phases.gas_fraction
        if pressures or results.plot or has_model or rule != Correlation(fixed=own):
            what = "--show-parachors" if show_parachors else "a liquid under its own vapor"
            raise InputError(f"{what} takes no pressure, model, correlation or plot: leave them out")
        if show_parachors:
            _parachors(results, components, kelvin)
        else:
            _pure(results, components[0], kelvin, own.get(components[0].name))
    else:
        predictor = Predictor(phases.phase_model(*names), rule if by_parachors else None)
        _isotherm(results, predictor, kelvin, pressures)
    results.finish()


def _listed(results: out.Results, rows: list[dict[str, object]], table: list[list[str]]) -> None:
    results.rows += rows
    if results.as_json:
        print("\n".join(map(json_line, rows)))
    else:
        out.print_table(table)


def _parachors(results: out.Results, components: "Sequence[Component]", kelvin: float) -> None:
    from ...analysis.tension import parachor
    from ...analysis.tension.parachors import METHODS

    rows, table = [], [["(mN/m)^(1/k) cm3/mol", "k", *(component.name for component in components)]]
    for method, (_, exponent) in METHODS.items():
        table.append([method, f"{exponent:.3g}", *"-" * len(components)])
        for column, component in enumerate(components, 2):
            with suppress(PendropError):
                value = parachor(component, method, kelvin)
                table[-1][column] = f"{value:.1f}"
                rows.append(
                    {"fluid": component.name, "method": method, "exponent": exponent, "parachor": value}
                )
    _listed(results, rows, table)


def _pure(results: out.Results, liquid: "Component", kelvin: float, parachor: float | None) -> None:
    from ...analysis.tension.prediction import pure_tensions

    found = list(pure_tensions(liquid, kelvin, parachor))
    if not found:
        raise PendropError(f"no method here holds for {liquid.name}: give --parachor, or measure it")
    warnings = (
        [f"{liquid.name} freezes at {liquid.melting_point:.1f} K"] if kelvin < liquid.melting_point else []
    )
    rows: list[dict[str, object]] = [
        {"temperature_K": kelvin, **verdict(warnings), "correlation": method, **TENSION.cells(tension)}
        for method, tension in found
    ]
    header = [f"{liquid.name} under its own vapor at {kelvin:.2f} K", TENSION.label]
    _listed(results, rows, [header, *([method, TENSION.text(tension)] for method, tension in found)])
    results.warn(warnings)


def _isotherm(results: out.Results, predictor: "Predictor", kelvin: float, pressures: list[float]) -> None:
    from ...analysis.tension import Series
    from ...analysis.tension.plots import draw_prediction
    from ...analysis.tension.published import published_tensions

    method = {"model": predictor.phases.name, "correlation": predictor.title}
    table, places = [[PRESSURE.label, TENSION.label, "Δρ (kg/m3)", "status"]], {}
    predictions: list[PredictedTension] = []
    for pressure in pressures or predictor.pressures(kelvin, _POINTS):
        try:
            found = predictor.predict(kelvin, pressure)
            messages, status = found.warnings, "warning" if found.warnings else "ok"
            predictions.append(found)
        except InputError:
            raise
        except PendropError as error:
            found, messages, status, results.failed = None, (str(error),), "failed", True
        row = {
            "temperature_K": kelvin,
            **PRESSURE.cell(pressure),
            "status": status,
            **TENSION.cells(None if found is None else found.tension),
            "delta_rho_kg_m3": None if found is None else found.phases.delta_rho.value,
            **method,
            "measured_error": str(predictor.score),
            "messages": messages,
        }
        if results.as_json:
            print(json_line(row))
        results.rows.append(row)
        cells = [TENSION.text(found.tension), f"{found.phases.delta_rho.value:.1f}"] if found else ["-", "-"]
        table.append([PRESSURE.text(pressure, ".5g"), *cells, status])
        for message in messages:
            places.setdefault((status, message), []).append(table[-1][0])
    if not results.as_json:
        out.print_text(f"Predicted at {kelvin:.2f} K by {method['model']} and {method['correlation']}.")
        out.print_text(f"This is a guide, not a measurement: {predictor.score}.")
        print()
        out.print_table(table, 0)
        for (status, message), at in places.items():
            span = " to ".join(dict.fromkeys([at[0], at[-1]]))
            tell(f"error: {message}" if status == "failed" else f"warning at {span} MPa: {message}")
    if predictions:
        curve = Series.of(
            predictor.components,
            temperature=kelvin,
            pressure=[each.phases.pressure for each in predictions],
            tension=[each.tension.value for each in predictions],
            uncertainties={"tension": [each.tension.uncertainty for each in predictions]},
        ).isotherms()[0]
        curve = curve.with_fluids(predictor.phases.fluids)
        published = published_tensions(curve.components, kelvin)
        results.panels.append((lambda figure: draw_prediction(figure.subplots(), curve, published), (7, 4.5)))

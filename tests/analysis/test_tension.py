from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import norm, t

from pendrop.analysis import Interaction, find_component, phase_model
from pendrop.analysis.tension import (
    Correlation,
    Predictor,
    Series,
    data_set,
    fit_interaction,
    fit_parachors,
    fit_pure,
    parachor,
    rank_correlations,
    read_series,
    smooth,
    summarise_isotherm,
    vanishing_pressure,
    with_phases,
)
from pendrop.analysis.tension.regression import Unknown, regress
from pendrop.core import InputError, PendropError

CO2, DECANE = find_component("CO2"), find_component("n-decane")
WHOLE = data_set("dickson1987")[1].isotherms()[0]
ISOTHERM = WHOLE.take(WHOLE.tension > 0)


def test_standard_errors_are_scipys_widened_by_students_t():
    x = np.linspace(0, 2, 12)
    y = 3 * np.exp(-0.7 * x) + np.random.default_rng(1).normal(0, 0.03, 12)
    values, covariance = curve_fit(lambda x, a, b: a * np.exp(-b * x), x, y)
    unknowns = [Unknown("a", 1, 0, 10), Unknown("b", 1, 0, 10)]
    found = regress(lambda p: p[0] * np.exp(-p[1] * x) - y, unknowns, least_scatter=0)
    assert found.values == pytest.approx(values, rel=1e-4)
    assert [p.error for p in found.parameters] == pytest.approx(
        np.sqrt(np.diag(covariance)) * t.ppf(norm.cdf(2), 10) / 2, rel=1e-3
    )


def test_two_standard_errors_cover_the_truth_with_few_points():
    x, random, covered = np.linspace(1, 2, 4), np.random.default_rng(2), []
    for _ in range(150):
        y = 3 + 2 * x + random.normal(0, 0.01, 4)
        found = regress(
            lambda p, y=y: p[0] + p[1] * x - y,
            [Unknown("a", 3, 0, 9), Unknown("b", 2, 0, 9)],
            least_scatter=0,
        )
        covered.append(abs(found.values[1] - 2) < 2 * found.parameters[1].error)
    assert 0.91 < np.mean(covered) < 0.99  # 0.82 without the widening


def test_parameters_that_only_act_together_are_not_determined_even_by_exact_data():
    x, unknowns = np.arange(1.0, 9), [Unknown("a", 1, 0, 10), Unknown("b", 1, 0, 10)]
    found = regress(lambda p: (p[0] + p[1] - 3) * x, unknowns, least_scatter=0.001)
    assert [str(p) for p in found.parameters] == ["not determined"] * 2
    assert "do not determine a, b" in found.warnings[0]


@settings(max_examples=4)
@given(st.floats(5e6, 5e7), st.floats(0.93, 0.995), st.floats(-0.3, 0.5))
def test_smoothing_recovers_an_exact_scaling_law(critical, end, correction):
    pressures = np.linspace(0.6, end, 12) * critical
    p = 1 - pressures / critical
    ratio = 2e-5 * p ** (1.26 - 1 / 3) * (1 + correction * p**0.5)
    liquid, vapor = (600 - 100 * p**0.875 + side * 300 * p ** (1 / 3) for side in (1, -1))
    found = smooth(Series.of(pressure=pressures, ratio=ratio, liquid_density=liquid, vapor_density=vapor))
    assert found.critical_pressure.value == pytest.approx(critical, rel=5e-4)
    assert found.table(pressures)["tension"].values == pytest.approx(ratio * (liquid - vapor), rel=0.02)


def test_smoothed_table_marks_extrapolation_and_has_nothing_below_the_data():
    found = smooth(ISOTHERM)
    first, last, critical = ISOTHERM.pressure[0], ISOTHERM.pressure[-1], found.critical_pressure.value
    column = found.table([0.99 * first, first, (last + critical) / 2, 1.01 * critical])["tension"]
    assert np.isnan(column.values).tolist() == [True, False, False, True]
    assert column.extrapolated.tolist() == [False, False, True, False]


def test_good_densities_are_not_called_outliers_because_they_are_few_but_a_wrong_one_among_many_is():
    critical = smooth(ISOTHERM).critical_pressure
    for rows in ([0, 3, 6], [0, 2, 4, 6]):
        few = ISOTHERM.take(np.isin(np.arange(len(ISOTHERM)), rows))
        said = [words for words in smooth(few, critical_pressure=critical).warnings if "density" in words]
        assert len(said) == 1 and "five pressures or more" in said[0]
    wrong = replace(ISOTHERM, liquid_density=ISOTHERM.liquid_density + 5 * (np.arange(len(ISOTHERM)) == 4))
    assert any("liquid's density lies over" in words for words in smooth(wrong).warnings)


def test_an_isotherm_far_from_critical_gets_no_critical_pressure():
    nonane = next(s for s in data_set("deam1969") if s.system == "methane + n-nonane").isotherms()[2]
    for work in (smooth, vanishing_pressure):
        with pytest.raises(PendropError):
            work(nonane)


def test_a_tension_that_levels_off_gets_no_critical_pressure():
    megapascals = np.array([2, 4, 6, 8, 9, 10, 12, 14, 16])
    tensions = np.array([19.5, 15.1, 10.9, 6.8, 4.6, 3.1, 2.3, 1.8, 1.4])
    with pytest.raises(PendropError, match="does not fall close enough"):
        smooth(Series.of(pressure=megapascals * 1e6, tension=tensions * 1e-3))


def test_the_error_of_a_log_log_slope_has_that_of_the_critical_pressure():
    free = smooth(ISOTHERM)
    held = smooth(ISOTHERM, critical_pressure=free.critical_pressure.value)
    for loose, tight in zip(free.power_laws(), held.power_laws(), strict=True):
        assert loose.slope.uncertainty > 1.2 * tight.slope.uncertainty
    assert free.power_laws()[0].values == pytest.approx(ISOTHERM.delta_rho)


def test_a_predicted_isotherm_ends_where_the_phases_first_merge():
    assert 10e6 < Predictor(phase_model("CO2", "n-hexadecane")).pressures(298.15, 20)[-1] < 20e6


def test_tension_alone_gives_the_vanishing_pressure():
    found = vanishing_pressure(Series.of(pressure=ISOTHERM.pressure, tension=ISOTHERM.tension))
    assert found.pressure.value == pytest.approx(12.74e6, rel=0.003)
    assert found.straight_line.value < found.pressure.value


def test_several_temperatures_are_not_taken_for_one_isotherm():
    for work in (smooth, vanishing_pressure):
        with pytest.raises(InputError, match="several temperatures"):
            work(data_set("dickson1987")[1])


def test_a_gas_that_condenses_casts_doubt_on_the_vanishing_pressure():
    cold = replace(ISOTHERM, temperature=ISOTHERM.temperature - 46, pressure=ISOTHERM.pressure / 2)
    for work in (smooth, vanishing_pressure):
        assert "CO2 condenses" in work(cold).warnings[-1]


def test_the_order_of_the_fluids_makes_no_difference():
    first, second = (
        fit_interaction(Series.of(fluids, temperature=344.3, pressure=ISOTHERM.pressure[:3], x=x), "pr")
        for fluids, x in (([CO2, DECANE], ISOTHERM.x[:3, 0]), ([DECANE, CO2], ISOTHERM.x[:3, 1]))
    )
    assert second.fit["kij"].value == pytest.approx(first.fit["kij"].value)


def test_two_points_rank_no_correlations():
    with pytest.raises(PendropError, match="too few"):
        rank_correlations(with_phases([ISOTHERM.take(np.arange(2))]).isotherms)


def test_a_measured_liquid_and_gap_give_the_vapor_and_the_models_warnings_are_passed_on():
    known = Series.of(
        [CO2, DECANE], temperature=460, pressure=5e6, tension=5e-3, liquid_density=600, delta_rho=520
    )
    (filled,), notes = with_phases([known])
    assert filled.vapor_density == pytest.approx([80])
    assert "outside the model's range" in notes[1]


def test_a_prediction_states_the_error_of_its_own_model():
    models = (phase_model("CO2", "n-decane", model=name) for name in (None, "pr"))
    saft, cubic = (Predictor(model, Correlation()).score for model in models)
    assert cubic.relative > 1.5 * saft.relative


def test_the_uncertainty_covers_methane_and_decane_at_high_pressures():
    measured = next(s for s in data_set("deam1969") if s.system == "methane + n-decane").isotherms()[1]
    predictor = Predictor(phase_model("methane", "n-decane"))
    for pressure, tension in zip(measured.pressure, measured.tension, strict=True):
        found = predictor.predict(344.3, pressure).tension
        assert abs(found.value - tension) < 2 * found.uncertainty


@pytest.mark.parametrize("name", ["isopentane", "neopentane", "1-butene", "cyclopentane", "toluene", "C12"])
def test_group_parachors_agree_with_reference_tensions(name):
    liquid = find_component(name)
    true = parachor(liquid, "pure-liquid", 0.6 * liquid.critical_temperature, 4.0)
    assert parachor(liquid, "groups", 300.0) == pytest.approx(true, rel=0.006)


def test_six_points_do_not_determine_lambda_with_both_parachors():
    isotherms = with_phases([ISOTHERM.take(np.arange(0, 18, 3))]).isotherms
    assert not fit_parachors(isotherms, "hugill").determined
    assert fit_parachors(isotherms, "hugill", fixed={"CO2": 81, "n-decane": 448}).determined
    with pytest.raises(PendropError, match="too few points"):
        fit_parachors(with_phases([ISOTHERM.take(np.arange(4))]).isotherms)


def test_regression_recovers_the_correlation_that_made_the_data():
    (phases,) = with_phases([ISOTHERM]).isotherms
    made = Correlation("hugill", exponent=3.8, fixed={"CO2": 75, "n-decane": 440}, lambda_=0.9)
    fit = fit_parachors([replace(phases, tension=made.tensions(phases))], "hugill", fixed={"CO2": 75})
    assert [p.value for p in fit.parameters] == pytest.approx([75, 440, 3.8, 0.9], rel=1e-4)


def test_predicted_phases_stand_in_below_the_critical_region_only():
    bare = Series.of([CO2, DECANE], temperature=344.3, pressure=ISOTHERM.pressure, tension=ISOTHERM.tension)
    (filled,), notes = with_phases([bare])
    assert filled.pressure.max() < 0.9 * 12.74e6 and "PC-SAFT" in notes[0]
    assert filled.liquid_density == pytest.approx(ISOTHERM.liquid_density[: len(filled)], rel=0.02)


@pytest.mark.parametrize(
    ("model", "true", "target"),
    [
        ("pr", {"kij": 0.1, "lij": -0.02}, "bubble"),
        ("srk", {"nij": -0.1, "mij": 0.9}, "bubble"),
        ("pc-saft", {"kij": 0.09}, "density"),
    ],
)
def test_interaction_parameters_are_recovered_from_their_own_phases(model, true, target):
    source = phase_model("CO2", "n-decane", model=model, interactions=[Interaction(**true)])
    series = Series.of_phases([source.phases(344.3, p) for p in np.linspace(2e6, 9e6, 5)])
    found = fit_interaction(series, model, list(true), fit_to=target)
    assert {key: getattr(found.interactions[0], key) for key in true} == pytest.approx(true, abs=1e-3)


def test_ferguson_constants_of_heptane_are_near_the_handbooks():
    # Jasper's (1972) line for n-heptane: 22.10 - 0.0980 t.
    celsius = np.linspace(10, 90, 9)
    heptane = Series.of(
        [find_component("heptane")], temperature=celsius + 273.15, tension=(22.10 - 0.098 * celsius) * 1e-3
    )
    ferguson, macleod, brock = fit_pure(heptane)
    assert ferguson["n"].value == pytest.approx(1.2, abs=0.1)
    assert macleod["parachor"].value == pytest.approx(311, rel=0.015)
    assert brock.statistics.aad < 3


def test_summary_has_all_its_parts():
    summary = summarise_isotherm(ISOTHERM)
    assert summary.vanishing.pressure.value == pytest.approx(12.74e6, rel=0.002)
    assert summary.curves["tension"].values[[0, -1]] == pytest.approx([ISOTHERM.tension[0], 0], rel=0.03)
    assert summary.best.error < 10
    assert [(points.credit, len(points)) for points in summary.published] == [("Dickson (1987)", 18)]


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(1e5, 3e7), st.floats(0, 0.03), st.floats(1, 900)), max_size=7),
    st.sampled_from([(), ("CO2", "n-decane"), ("CO2", "water"), ("n-decane",)]),
)
def test_summary_never_fails(rows, names):
    pressure, tension, gap = np.reshape(rows, (-1, 3)).T
    series = Series.of(
        [*map(find_component, names)], temperature=344.3, pressure=pressure, tension=tension, delta_rho=gap
    )
    summary = summarise_isotherm(series)
    assert summary.vanishing or any(s.startswith("No vanishing pressure") for s in summary.sentences)
    assert summary.best or any(sentence.startswith("No correlation") for sentence in summary.sentences)


def read(tmp_path, text, components=(DECANE, CO2)):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_series(tmp_path / "t.csv", components).data


def test_table_with_decimal_commas_named_fractions_and_gaps(tmp_path):
    text = "Run 7\nT [°C];P/bar;IFT (dyn/cm);x_C10 (mol%);Δρ (g/cc);Status\n"
    text += "71,1;76,1;6,65;51,1;0,5481;ok\n71,1;96,5;;38,5;;ok\n;;;;;failed\n71,1;99;9;30;0,4;excluded\n"
    (series,) = read(tmp_path, text)
    assert series.system == "CO2 + n-decane"
    assert series.x[:, 0] == pytest.approx([0.489, 0.615])
    assert series.ratio == pytest.approx([6.65e-3 / 548.1, np.nan], nan_ok=True)


def test_systems_in_one_table_stay_apart(tmp_path):
    text = "solute,solvent,P (MPa),tension (mN/m)\nCO2,decane,7,7\nCO2,benzene,7,6\nco2,C10,8,6\n"
    assert [(s.system, len(s)) for s in read(tmp_path, text, ())] == [
        ("CO2 + n-decane", 2),
        ("CO2 + benzene", 1),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P (MPa),x\n7,48.9", "mol%"),
        ("P (MPa),x (wt%)\n7,20", "not a unit"),
        ("P (MPa),x,y\n7,0.51,0.005", "poorer in gas"),
        ("P (MPa),x CO2,x decane\n7,0.5,0.3", "add up"),
        ("P (MPa),tension (N/m)\n7,6.65", "check its unit"),
        ("P (MPa),tension\n7,6.65", "no unit"),
        ("P (MPa),tension (mN/m)\n,6.65", "no value"),
        ("P (MPa),rho liquid (kg/m3)\n7,0.711", "check its unit"),
        ("P (MPa),rho liquid (kg/m3),rho vapor (kg/m3)\n7,163,711", "exchange"),
        ("P (MPa),tension (mN/m),delta rho (kg/m3),gamma/delta rho (cm3/s2)\n7,6.65,0.548,12.1", "units"),
        ("P (MPa),volume (mL)\n7,1", "nothing to fit"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)

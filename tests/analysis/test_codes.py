"""An error or a warning that is put into other words keeps its code, and the settings that it names."""

import pickle

import numpy as np
import pytest

from pendrop.analysis import OnePhaseError, find_component, phase_model, read_density_table
from pendrop.analysis.densities.source import DensitySource, GivenDensities
from pendrop.analysis.tension import Series, data_set, fit_parachors, smooth, summarise_isotherm, with_phases
from pendrop.core import PendropError, Uncertain
from pendrop.core.messages import settings_named_by
from pendrop.core.settings import KeyedError


def as_flags(error):
    with settings_named_by("--{}".format):
        return str(pickle.loads(pickle.dumps(error)))


def test_one_phase_names_the_setting_for_a_missing_parameter():
    with pytest.raises(OnePhaseError) as raised:
        phase_model("CO2", "acetone", model="pr").phases(320.0, 3e7)
    assert (raised.value.code, raised.value.settings) == ("OnePhaseError", ("interactions",))
    assert as_flags(raised.value).endswith("give --interactions)")


def test_no_densities_keep_the_models_code_and_the_settings_of_both_reasons(tmp_path):
    (tmp_path / "a.csv").write_text("T (K),P (MPa),rho heavy (kg/m3),rho light (kg/m3)\n300,1,900,20\n")
    source = DensitySource(lambda: phase_model("watr", "air"), read_density_table(tmp_path / "a.csv"))
    problem = source.at(Uncertain(300.0), None, GivenDensities()).problem
    assert (problem.code, problem.settings) == ("unknown-fluid", ("pressure", "fluids_file"))


def test_a_files_mistakes_keep_their_settings():
    with pytest.raises(PendropError) as raised:
        find_component("watr")
    error = KeyedError.of("plan.toml", {"fluids.drop": str(raised.value)})
    assert error.settings == ("fluids_file",)
    assert str(error) == f"plan.toml: fluids.drop: {raised.value}"


def test_too_few_points_to_smooth_have_their_code():
    with pytest.raises(PendropError) as raised:
        smooth(Series.of(temperature=344.3, pressure=[7e6, 9e6], tension=[5e-3, 2e-3]))
    assert raised.value.code == "too-few-points"


def test_a_summarys_sentences_keep_the_codes_of_its_warnings():
    pressures = np.array([4, 5, 6, 7, 8]) * 1e6
    summary = summarise_isotherm(
        Series.of(temperature=344.3, pressure=pressures, ratio=2e-12 * (9.5e6 - pressures))
    )
    coded = {getattr(sentence, "code", ""): sentence for sentence in summary.sentences}
    assert coded["far-extrapolation"].startswith("The vanishing pressure lies")


def test_a_poor_correlation_warns_with_a_code():
    isotherms = with_phases(data_set("dickson1987")[:1]).isotherms
    fixed = {component.name: 60.0 + 300 * place for place, component in enumerate(isotherms[0].components)}
    fit = fit_parachors(isotherms, exponent=4.0, fixed=fixed)
    assert [warning.code for warning in fit.warnings] == ["model-misses"]

"""A refused value is named by its argument in a script, and by its flag on the command line."""

import pickle

import pytest

from pendrop.analysis import Interaction, phase_model
from pendrop.core import InputError, Uncertain
from pendrop.core.messages import Message, as_message, setting
from pendrop.experiment.archive import Batch, BatchSettings, FluidSettings
from support import ROOT

PICTURE = ROOT / "docs" / "images" / "water.png"
TYPED = {"needle_diameter": 1.65e-3, "delta_rho": 997.0}
NAMED = {"needle_diameter": 1.65e-3, "temperature": 308.0, "pressure": 5e6}
FLAGS = {"--needle": "1.65mm", "--drop": "water", "--ambient": "CO2"}
FLAGS |= {"--temperature": "35C", "--pressure": "5MPa"}


def fluids(**changes):
    return NAMED | {"fluids": FluidSettings(**{"drop": "water", "ambient": "CO2"} | changes)}


@pytest.mark.parametrize(
    ("name", "settings", "flag", "text"),
    [
        ("needle_diameter", TYPED | {"needle_diameter": 0.165}, "--needle", "165mm"),
        ("needle_diameter", TYPED | {"needle_diameter": -1.0}, "--needle", "0mm"),
        ("pixel_aspect", TYPED | {"pixel_aspect": 5.0}, "--aspect", "5"),
        ("camera_gamma", TYPED | {"camera_gamma": 22.0}, "--camera-gamma", "22"),
        ("gravity", TYPED | {"gravity": 0.0}, "--gravity", "0m/s2"),
        ("frame_rate", TYPED | {"frame_rate": 1e9}, "--fps", "1e9"),
        ("drop", fluids(drop="wasserr"), "--drop", "wasserr"),
        ("ambient", fluids(ambient="CO3"), "--ambient", "CO3"),
        ("model", fluids(model="foo"), "--model", "foo"),
        ("interactions", fluids(interactions=(Interaction(kij=0.1),)), "--kij", "0.1"),
        ("gas_fraction", fluids(gas_fraction=0.5), "--gas-fraction", "0.5"),
        ("temperature", fluids() | {"temperature": 3773.0}, "--temperature", "3500C"),
        ("pressure", fluids() | {"pressure": 5e9}, "--pressure", "5000MPa"),
        ("light_density", fluids(light_density=Uncertain(9e5)), "--light-density", "900000kg/m3"),
    ],
)
def test_a_refused_value_is_named_on_each_face(pendrop, name, settings, flag, text):
    with pytest.raises(InputError) as refusal:
        Batch(PICTURE, BatchSettings(**settings))
    assert refusal.value.settings[0] == name and str(refusal.value).startswith(f"`{name}`")
    result = pendrop("measure", PICTURE, *(word for pair in (FLAGS | {flag: text}).items() for word in pair))
    assert result.status == 2 and result.err.splitlines()[-1].startswith(f"error: {flag}")
    assert result.err.splitlines()[-1].count(flag) == 1


def test_a_value_from_a_file_is_not_laid_to_a_flag(pendrop, tmp_path):
    (table := tmp_path / "states.csv").write_text("picture,drop,ambient\nwater.png,wasserr,CO2\n")
    state = "--temperature", "35C", "--pressure", "5MPa"
    result = pendrop("measure", PICTURE, "--needle", "1.65mm", "--conditions", table, *state)
    said = result.out + result.err
    assert "unknown fluid 'wasserr'" in said and "--drop" not in said


def test_the_setting_at_fault_comes_back_from_a_worker():
    with pytest.raises(InputError) as refusal:
        phase_model("water", "CO2", model="foo")
    assert pickle.loads(pickle.dumps(as_message(refusal.value))).settings == ("model",)


@pytest.mark.parametrize("advice", ["", "try again"])
def test_a_cause_keeps_its_code_and_settings(advice):
    cause = pickle.loads(pickle.dumps(Message("odd", f"{setting.jobs} is odd", advice))).cause
    assert (cause, cause.code, cause.settings) == ("`jobs` is odd", "odd", ("jobs",))

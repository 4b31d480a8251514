"""Brines by name: their units, their ions and their densities."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pendrop.analysis import phase_model
from pendrop.analysis.densities.bulk import bulk_state
from pendrop.analysis.substances.brines import names_a_brine
from pendrop.analysis.substances.components import find_component, known_components
from pendrop.analysis.substances.fluids import FluidLibrary, find_fluid, split_fluids
from pendrop.core import InputError

ATM = 101325.0


def ions(text):
    return dict(find_fluid(text).brine.ions)


def density(text, temperature=293.15, pressure=ATM):
    return bulk_state(find_fluid(text), temperature, pressure).density


@pytest.mark.parametrize(
    "text",
    [
        "CaCl2:1mol/kg",
        "cacl2 1 molal",
        "CaCl₂ (1000 mmol/kg)",
        "calcium chloride=1,0mol/kg",
        "9.990 wt% CaCl2",
        "CaCl2 brine 99900ppm",
        "CaCl2:99,900 ppm",
        "CaCl2:99.9ppt",
        "CaCl2:1e+0mol/kg",
        "Ca:1mol/kg+Cl:2mol/kg",
        "Ca2+:1mol/kg + Cl-:2mol/kg",
        "Ca++:1mol/kg+chloride:2mol/kg",
        # At 20 °C this brine has 1083.9 kg/m³, so a litre holds 0.9756 kg of water.
        "CaCl2:0.9756mol/L",
        "CaCl2:108.28g/L",
        "CaCl2:1951meq/L",
        "Ca:39100mg/L+Cl:69177mg/L",
    ],
)
def test_one_brine_in_every_spelling_and_unit(text):
    assert {"Na": 0} | ions(text) == pytest.approx({"Na": 0, "Ca": 1, "Cl": 2}, abs=6e-4)


def test_a_mixture_by_mass_counts_every_salt_in_the_whole():
    water = 1 - 0.10 - 0.05
    sodium, potassium = 100 / 58.443 / water, 50 / 74.551 / water
    expected = {"Na": sodium, "K": potassium, "Cl": sodium + potassium}
    assert ions("NaCl:10wt%+KCl:5wt%") == pytest.approx(expected)
    assert ions(f"NaCl:10wt%+KCl:{potassium}mol/kg") == pytest.approx(expected)


def test_seawater_has_the_reference_composition():
    # Millero et al. (2008) give an ionic strength of 0.7226 mol/kg.
    assert find_fluid("Sea water").brine.ionic_strength == pytest.approx(0.7226, rel=0.002)
    assert find_fluid("seawater:70g/kg").brine.salt_mass == pytest.approx(70 / 930, rel=1e-3)


def test_no_other_fluid_is_taken_for_a_brine():
    names = [name for c in known_components() for name in (c.name, c.formula, c.cas, *c.aliases)]
    assert not any(map(names_a_brine, names))
    oil = replace(find_component("C20"), name="K")
    assert find_fluid("K:0.4+decane:0.6", FluidLibrary((oil,))).composition == {"K": 0.4, "n-decane": 0.6}


def test_a_brine_stays_one_fluid_in_a_list():
    brine = "NaCl:0,9mol/kg+KCl:0,14mol/kg@1041,5kg/m3@20C"
    assert split_fluids(f"H2:0.7+CO2:0.3,{brine}") == ["H2:0.7+CO2:0.3", brine]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("KCl", "by molality or by mass"),
        ("KCl:9mol/kg", "saturated near 4.8"),
        ("NaCl:700g/L", "saturated"),
        ("NaCl:-1mol/kg", "negative"),
        ("NaCl:1mol/kg+NaCl:2g/L", "twice"),
        ("NaCl:1mol/kg+ZnCl2:1mol/kg", "cannot hold 'ZnCl2"),
        ("water:0.9+NaCl:0.1", "water is not named"),
        ("seawater:1mol/kg", "by mass"),
        ("Na:10g/L+Cl:15mg/L", "too few anions"),
        ("NaCl:1mol/kg@1038kg/m3", "with its temperature"),
        ("NaCl:1mol/kg@1138kg/m3@20C", "salts give 1037.9"),
        ("NaCl:1mol/kg@1038kg/m3@20K", "from 0 to 100"),
    ],
)
def test_a_wrong_brine_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        find_fluid(text)


PIECES = [*":+,@=%. -(", "NaCl", "SO4", "Ca", "seawater", "0", "1", "99", "g/L", "ppm", "mol/L", "1e999", "C"]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=10))
def test_any_text_is_a_brine_of_a_sound_density_or_is_refused(pieces):
    try:
        fluid = find_fluid("".join(pieces))
    except InputError:
        return
    assert not fluid.brine or 998 < density("".join(pieces)).value < 2000


def test_an_analysis_out_of_balance_is_made_up_and_warned_of():
    good, short = "Na:1mol/kg+Cl:1mol/kg", "Na:1mol/kg+Cl:0.85mol/kg"
    assert ions(short) == pytest.approx(ions(good))
    assert density(short).uncertainty > 10 * density(good).uncertainty
    (warning,) = phase_model("N2", short).phases(300, 1e6).warnings
    assert warning.code == "charge-imbalance" and "8.1%" in warning
    assert not phase_model("N2", "Na:1mol/kg+Cl:0.98mol/kg").phases(300, 1e6).warnings


def test_a_bench_density_corrects_the_brine_at_every_state():
    true = "CaCl2:2.06mol/kg"
    anchored = f"CaCl2:2mol/kg@{density(true).value:.3f}±0.02kg/m3@20C"
    assert density(anchored).uncertainty == pytest.approx(0.02, rel=0.05)
    hot, expected = (density(text, 400, 4e7) for text in (anchored, true))
    assert hot.value == pytest.approx(expected.value, abs=0.01)
    assert hot.uncertainty == pytest.approx(expected.uncertainty, rel=0.01)
    assert not find_fluid(anchored).brine.doubts
    assert find_fluid("CaCl2:2mol/kg@1180kg/m3@20C").brine.doubts[0].code == "bench-density"


def test_salting_out_follows_the_cations_charge():
    def dissolved(brine):
        return phase_model("CO2", brine).phases(323.15, 1e7).heavy.composition["CO2"]

    assert dissolved("KCl:1mol/kg") == pytest.approx(dissolved("NaCl:1mol/kg"))
    assert dissolved("CaCl2:1mol/kg") == pytest.approx(dissolved("NaCl:2mol/kg"), rel=0.02)
    assert dissolved("CaCl2:1mol/kg") < 0.72 * dissolved("water")


@pytest.mark.parametrize(
    ("brine", "temperature", "warned"),
    [
        ("MgCl2:5mol/kg", 423, False),
        ("Na2SO4:2mol/kg", 323, False),
        ("MgCl2:5.7mol/kg", 323, True),
        ("NaCl:5mol/kg+CaCl2:3mol/kg", 323, True),
        ("KCl:1mol/kg", 500, True),
    ],
)
def test_a_brine_beyond_its_correlation_is_warned_of(brine, temperature, warned):
    warnings = bulk_state(find_fluid(brine), temperature, 2e7).warnings
    assert [warning.code for warning in warnings] == ["brine-range"] * warned

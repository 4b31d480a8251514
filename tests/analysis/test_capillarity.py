import json
import math

import numpy as np
import pytest

from pendrop.analysis import adhesion_tension, column_height, entry_pressure
from pendrop.cli import main
from pendrop.core import Uncertain


def test_water_rises_15_mm_in_a_tube_of_1_mm_radius():
    assert column_height(0.0728, 0.0, pore_radius=1e-3, delta_rho=997.0).value == pytest.approx(
        0.0149, abs=5e-5
    )
    assert entry_pressure(0.030, math.radians(120), pore_radius=10e-9).value == pytest.approx(-3e6)


@pytest.mark.parametrize("degrees", [0, 35, 90, 140])
def test_uncertainties_agree_with_monte_carlo(degrees):
    given = (
        Uncertain(0.03, 1e-5),
        Uncertain(math.radians(degrees), 0.05),
        Uncertain(2e-8, 2e-10),
        Uncertain(400, 6),
    )
    random = np.random.default_rng(1)
    tension, angle, radius, density = (random.normal(each.value, each.uncertainty, 100_000) for each in given)
    adhesion = tension * np.cos(angle)
    assert adhesion_tension(*given[:2]).uncertainty == pytest.approx(adhesion.std(), rel=0.02)
    height = column_height(*given[:2], pore_radius=given[2], delta_rho=given[3])
    assert height.uncertainty == pytest.approx((2 * adhesion / radius / density / 9.80665).std(), rel=0.02)


def test_the_command(capsys):
    flags = ["seal", "--tension", "30+-0.3mN/m", "--pore-radius", "10nm", "--delta-rho", "400kg/m3", "--json"]
    assert main([*flags, "--angle", "60deg"]) == 0
    row = json.loads(capsys.readouterr().out)
    assert (row["entry_pressure_MPa"], row["entry_pressure_uncertainty_MPa"]) == pytest.approx((3, 0.03))
    assert row["column_height_m"] == pytest.approx(764.8, abs=0.1)
    assert row["column_height_uncertainty_m"] == pytest.approx(764.8 * math.hypot(0.01, 0.5 / 400), rel=1e-3)
    assert row["assumed_uncertainties"] == "angle, pore radius, density"
    assert main([*flags, "--angle", "100deg"]) == 0
    assert json.loads(capsys.readouterr().out)["codes"] == ["no-seal"]
    assert main([*flags, "--angle", "200deg"]) == 2
    assert "between 0° and 180°" in capsys.readouterr().err

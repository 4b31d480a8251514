import math

import numpy as np
import pytest

from pendrop.calibration import DensitometerCalibration
from pendrop.core import InputError, Uncertain
from support import tube


def calibrate(origin, **grid):
    fluids, t, p, rho = tube.states(**grid)
    return DensitometerCalibration.from_points(fluids, tube.period(rho, t, p), t, p, origin=origin)


def test_the_two_fluid_check_values(origin, tmp_path):
    (tmp_path / "t.csv").write_text(
        "fluid,tau_us,T_C,P_atm,rho_kg_m3\nwater,2650,20,1,998.2\nair,2580,20,1,1.2", encoding="utf-8"
    )
    record = DensitometerCalibration.from_table(tmp_path / "t.csv", origin=origin)
    assert record.apply(2635e-6, 293.15, 101325).value == pytest.approx(782.310, abs=5e-4)
    assert record.findings()["A"].startswith("0.00272329964 ")
    assert float(record.findings()["B"].split()[0]) == pytest.approx(18126.172, abs=5e-4)
    result = record.difference(Uncertain(2635e-6, 0.01e-6), 2580e-6, 293.15, 101325)
    assert result.value == pytest.approx(781.110, abs=5e-4)
    plain = record.difference(2635e-6, 2580e-6, 293.15, 101325)
    assert math.sqrt(result.uncertainty**2 - plain.uncertainty**2) == pytest.approx(0.14, abs=0.005)


def test_a_third_fluid_is_measured_between_the_calibrated_states(origin):
    record = calibrate(origin)
    _, *states = tube.states(["CO2"], [305.0, 344.3], [5e6, 1.2e7, 5e7])
    for t, p, rho in zip(*states, strict=True):
        result = record.apply(tube.period(rho, t, p), t, p)
        assert result.value == pytest.approx(rho, abs=0.02)
        assert not result.warnings


def test_what_the_points_cannot_determine_widens_the_uncertainty(origin):
    record = calibrate(origin, temperatures=[298.15])
    heavy, light = (tube.period(rho, 303.15, 1e7) for rho in (700, 200))
    density, difference = record.apply(heavy, 303.15, 1e7), record.difference(heavy, light, 303.15, 1e7)
    assert 10 < abs(density.value - 700) < 2 * density.uncertainty
    assert abs(difference.value - 500) < 2 * difference.uncertainty < 4
    assert "the temperature 30 °C is outside" in difference.warnings[0]


def test_water_and_vacuum_suffice(origin):
    fluids, t, p, rho = tube.states(["water"])
    vacuum = np.unique(t)
    t, p, rho = np.r_[t, vacuum], np.r_[p, 0 * vacuum], np.r_[rho, 0 * vacuum]
    record = DensitometerCalibration.from_points(
        fluids + ["Vacuum"] * 3, tube.period(rho, t, p), t, p, origin=origin
    )
    for density in (200, 950):
        result = record.apply(tube.period(density, 330, 4e7), 330, 4e7)
        assert abs(result.value - density) < result.uncertainty < 2.5 * (1 - density / 1050)


def test_the_temperatures_error_cancels_in_a_difference(origin):
    record, temperature = calibrate(origin), Uncertain(323.15, 0.1)
    heavy, light = (tube.period(rho, 323.15, 1e7) for rho in (650, 600))
    assert record.apply(heavy, temperature, 1e7).uncertainty == pytest.approx(0.5, rel=0.1)
    assert record.difference(heavy, light, temperature, 1e7).uncertainty < 0.03
    with pytest.raises(InputError, match="check its unit"):
        record.apply(heavy * 1000, temperature, 1e7)
    with pytest.raises(InputError, match="absurdly large"):
        record.apply(heavy, 1e300, 1e7)
    with pytest.raises(InputError, match="heavy phase's period first"):
        record.difference(light, heavy, temperature, 1e7)


@pytest.mark.parametrize(
    ("fluids", "periods", "pressure", "message"),
    [
        (["water", "H2O"], [2650, 2651], 1e5, "too few fluids"),
        (["air", "nitrogen"], [2580, 2581], 1e5, "too few fluids"),
        (["water", "air"], [2580, 2650], 1e5, "shorter period"),
        (["water", "air"], [2580, 2580], 1e5, "too alike"),
        (["water", "nitrogn"], [2650, 2580], 1e5, "point 2: .*nitrogen"),
        (["water", "CO2"], [2650, 2600], 5.729e6, "about to boil"),
        (["water", "air", "water", "air"], [2650, 2580, 2605, 2580], 1e5, "miss a tube's equation"),
    ],
)
def test_refusals_name_the_cause(origin, fluids, periods, pressure, message):
    with pytest.raises(InputError, match=message):
        DensitometerCalibration.from_points(fluids, np.array(periods) * 1e-6, 293.15, pressure, origin=origin)


@pytest.mark.parametrize("wrong", ["argon", "methane", "helium"])
def test_a_misnamed_fluid_does_not_pass_silently(origin, wrong):
    fluids, t, p, rho = tube.states()
    names = [name.replace("nitrogen", wrong) for name in fluids]
    try:
        record = DensitometerCalibration.from_points(names, tube.period(rho, t, p), t, p, origin=origin)
    except InputError as error:
        assert "names" in str(error)
    else:
        assert "disagree" in record.apply(2650e-6, 320, 1e7).warnings[0]

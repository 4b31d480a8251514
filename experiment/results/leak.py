"""The rate at which a closed cell loses pressure."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ...core import PendropError
from ...core.columns import LEAK
from ...core.messages import Message
from ...core.statistics import fit_linear, slope
from .records import Leak, SampleResult

_FEWEST, _FEWEST_WITH_TEMPERATURE = 3, 8


def analyse_leak(samples: Sequence[SampleResult], allowed: float | None) -> tuple[Leak, list[str]]:
    """Return the leak and any warnings. A verdict needs two standard uncertainties from the limit."""
    if len(samples) < _FEWEST or samples[-1].time <= samples[0].time:
        raise PendropError(f"a leak rate needs {_FEWEST} samples or more, at different times")
    elapsed = np.array([sample.time - samples[0].time for sample in samples])
    pressures = np.array([sample.pressure for sample in samples])
    columns = [np.ones_like(elapsed), -elapsed]
    fit, per_kelvin = fit_linear(columns, pressures), None
    temperatures = np.array([sample.temperature or np.nan for sample in samples])
    if len(samples) >= _FEWEST_WITH_TEMPERATURE and np.ptp(temperatures) > 1e-6:
        # A temperature that only drifts cannot be told from a leak: it must wander as well.
        wander = fit_linear(columns, temperatures).residuals.std()
        fuller = fit_linear([*columns, temperatures - temperatures.mean()], pressures)
        if wander > 0.1 * temperatures.std() and fuller[2].value > 5 * fuller[2].uncertainty:
            fit, per_kelvin = fuller, fuller[2]
    rate, warnings = fit[1], []
    volumes = np.array([np.nan if sample.volume is None else sample.volume for sample in samples])
    make_up = slope(elapsed, volumes) if np.ptp(volumes) > 0 else None
    if per_kelvin is None and np.ptp(temperatures) > 0.1:
        words = f"the temperature moved by {np.ptp(temperatures):.2f} K, which can mimic or hide a leak"
        warnings.append(Message("temperature-moved", words))
    is_stuck = _may_be_stuck([sample.pressure for sample in samples])
    if is_stuck:
        words = "the pressure repeats one number to the end, so its sensor may be stuck or too coarse"
        warnings.append(Message("leak-unseen", words, "check it, and test again"))
    if allowed is None:
        verdict = "no limit"
    elif rate.value - 2 * rate.uncertainty > allowed:
        verdict = "failed"
        words = f"the cell leaks {LEAK.stated(rate)}, and {LEAK.stated(allowed, '.3g')} are allowed"
        warnings.append(Message("leaks", f"{words}: find the leak before measuring"))
    elif is_stuck:
        verdict = "undecided"
    elif make_up and make_up.value > 3 * make_up.uncertainty:
        verdict = "undecided"
        words = "the pump made up for a loss, so the pressure shows no leak: judge it by that flow"
        warnings.append(Message("leak-made-up", words))
    elif abs(rate.value) + 2 * rate.uncertainty <= allowed:
        verdict = "passed"
    else:
        verdict = "undecided"
        words = "the leak cannot be told from its limit: let the cell settle, and test for longer"
        warnings.append(Message("leak-unclear", words))
    line = fit[0].value, fit[0].value - rate.value * float(elapsed[-1])
    return Leak(
        rate=rate,
        make_up=make_up,
        per_kelvin=per_kelvin,
        duration=float(elapsed[-1]),
        line=line,
        verdict=verdict,
    ), warnings


def _may_be_stuck(pressures: Sequence[float]) -> bool:
    """Return whether the last number stands for far longer than any that the sensor moved on from."""
    *earlier, last = (len(list(same)) for _, same in groupby(pressures))
    return last > 2 * max(earlier, default=0)

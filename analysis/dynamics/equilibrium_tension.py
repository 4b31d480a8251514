"""The tension that an ageing drop tends to.

Two laws are fitted to the later part of its life: γ = γ∞ + A/√(t + t0), the long-time limit of adsorption by
diffusion, and γ = γ∞ + A exp(−t/τ). So are rivals that look alike but end elsewhere. Every law and time scale
counts by its likelihood, so that where the data cannot tell them apart, their disagreement is in the
uncertainty.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message
from ...core.statistics import persistence, slope, student
from .isotherms import has_moved

_FEWEST_FRAMES, _FEWEST_POINTS, _MOST_POINTS = 8, 6, 200
_LATE_SHARE = 2 / 3
# As shares of the time that is fitted.
_SCALES, _SLOW_SCALES = np.geomspace(0.01, 30, 600)[:, None], (0.5, 1, 2, 4)
_RIVAL_POWERS, _RIVAL_STRETCHES, _RIVAL_WEIGHT = (1, 2), (0.3, 0.5, 0.7), 0.05
# No law need be exact, so at least this share of the way from the last frame to the limit is in doubt.
_DOUBT = 0.25
# With more than this share of the change seen still to come, an unknown law can exceed that doubt.
_FAR = 0.2
# A decay has about this many times its late change still to go: by diffusion, and if it is very slow.
_HIDDEN_TAIL, _SLOW_TAIL = 1.5, 15
# A late drift counts from this many uncertainties: if the whole life drifts half as fast, and if not.
_CONTINUED, _SUDDEN = 2.2, 4
# A late change below this share of the tension leaves the level worth giving.
_SLIGHT = 1e-3
_STEADY_AREA = 0.1  # the share by which the area may range and count as steady


@dataclass(frozen=True)
class Equilibrium:
    tension: Uncertain
    law: Literal["plateau", "exponential", "diffusion"]
    """The likelier of the two laws. On a plateau nothing had to be extrapolated."""
    times: tuple[float, ...]
    curve: tuple[float, ...]
    """The likeliest fit at those `times`."""


class _Fits(NamedTuple):
    """One law's least squares, with a row for each time scale."""

    limits: FloatArray
    spreads: FloatArray
    """The limits' variances, per unit of the points' variance."""
    squares: FloatArray
    curves: FloatArray


def find_equilibrium(
    frames: np.ndarray | dict[str, FloatArray], shared: float
) -> tuple[Equilibrium | None, list[str]]:
    """Extrapolate `time` and `tension`, if `temperature`, `pressure` and `area` (NaN: unknown) allow."""
    if has_moved(frames["temperature"], frames["pressure"]):
        words = "the conditions changed during this drop: only one steady state has an equilibrium"
        return None, [Message("conditions-changed", words)]
    limit, warnings = extrapolate(frames["time"], frames["tension"], shared)
    if limit and limit.law != "plateau":
        areas = frames["area"][frames["time"] >= limit.times[0]]
        if (change := np.ptp(areas) / areas[-1]) > _STEADY_AREA:
            words = f"the area changed by {change:.0%} late on, so the limit may be no equilibrium"
            warnings.insert(0, Message("area-changed", words))
    return limit, warnings


def extrapolate(
    times: FloatArray, tensions: FloatArray, shared: float = 0.0
) -> tuple[Equilibrium | None, list[str]]:
    """Return the limit of a drop's tension, or None, and any warning.

    Args:
        times: In s, rising, from the drop's birth or soon after it. Too few give no limit.
        tensions: In N/m, one for each time.
        shared: The relative uncertainty that all tensions have in common.
    """
    if len(times) < _FEWEST_FRAMES or not times[-1] > times[0]:
        return None, []
    late = max(int((times >= times[-1] - _LATE_SHARE * np.ptp(times)).sum()), _FEWEST_POINTS)
    t, y = _binned(times[-late:]), _binned(tensions[-late:])
    if t[-1] <= t[0]:
        return None, []
    x, age = (t - t[0]) / np.ptp(t), (t - times[0]) / np.ptp(t)
    laws = [_fit(np.exp(-x / _SCALES), y), _fit((1 + x / _SCALES) ** -0.5, y)]
    laws += [_fit((1 + x / _SCALES) ** -power, y) for power in _RIVAL_POWERS]
    laws += [_fit(np.exp(-(age**stretch - age[0] ** stretch) / _SCALES), y) for stretch in _RIVAL_STRETCHES]
    laws += [_fit(np.exp(-x / _SCALES), y, np.exp(-x / slow)) for slow in _SLOW_SCALES]
    fits = _Fits(*map(np.concatenate, zip(*laws, strict=True)))
    priors = np.repeat([1, 1, *[_RIVAL_WEIGHT] * (len(laws) - 2)], len(_SCALES))

    curve = fits.curves[fits.squares.argmin()]
    variance, line = _variance(y, curve), np.polynomial.Polynomial.fit(x, y, 1)(x)
    drift, noise = line[-1] - line[0], math.sqrt(_variance(y, line, 2) / (len(x) * x.var()))
    change, shown = abs(float(curve[0] - curve[-1])), tuple(t.tolist())
    level, warnings = float(y.mean()), []
    is_continued = slope(times, tensions).value * np.ptp(t) * drift > drift**2 / 2
    if len(y) * curve.var() > 16 * variance or abs(drift) > (_CONTINUED if is_continued else _SUDDEN) * noise:
        weights = priors * np.exp(-(fits.squares - fits.squares.min()) / (2 * variance))
        limit = float(np.average(fits.limits, weights=weights))
        spread = math.sqrt(np.average(variance * fits.spreads + (fits.limits - limit) ** 2, weights=weights))
        beyond = abs(limit - float(curve[-1]))
        if limit > 0 and beyond < 5 * change and spread < 2 * change:
            tension = Uncertain(limit, math.hypot(max(spread, _DOUBT * beyond), shared * limit))
            law = "exponential" if laws[0].squares.min() <= laws[1].squares.min() else "diffusion"
            if beyond > max(_FAR * abs(tensions[0] - curve[-1]), 3 * math.sqrt(variance), shared * limit):
                words = "the limit lies far beyond the last tension, so it rests on the law that is assumed"
                warnings.append(Message("far-limit", f"{words}: follow the drop longer"))
            return Equilibrium(tension, law, shown, tuple(curve.tolist())), warnings
        # However small a drift is, it may go on for long. Only the error that all frames share can hide that.
        if _SLOW_TAIL * change > shared * level:
            words = f"the tension changed by {100 * change / level:.2g}% late on, with no limit in sight"
            warnings.append(Message("no-limit", f"{words}: follow the drop longer"))
        if change > _SLIGHT * level and warnings:
            return None, warnings
    tail = _HIDDEN_TAIL * math.hypot(drift, noise)
    tension = Uncertain(level, math.hypot(math.sqrt(variance / len(y)), tail, shared * level))
    return Equilibrium(tension, "plateau", shown, (level,) * len(y)), warnings


def exponential_decay(times: FloatArray, tensions: FloatArray) -> tuple[Uncertain, float] | None:
    """Return τ and A of γ = γ∞ + A exp(−t/τ), if that describes the whole course and the data settle them."""
    t, y = _binned(times), _binned(tensions)
    x = t[None, :] / t[-1]
    fits, rival = _fit(np.exp(-2 * x / _SCALES), y), _fit(np.exp(-2 * x / _SCALES), y, np.exp(-x[0]))
    best = int(fits.squares.argmin())
    weights = np.exp(-(fits.squares - fits.squares[best]) / (2 * _variance(y, fits.curves[best])))
    offsets = np.log(_SCALES[:, 0] / _SCALES[best])
    relative = math.hypot(
        math.sqrt(np.average(offsets**2, weights=weights)), np.ptp(offsets) / len(offsets) / 2
    )
    tau = float(_SCALES[best, 0] * t[-1] / 2)
    if tau > t[-1] / 2 or relative > 0.3 or fits.squares[best] > 4 * rival.squares.min():
        return None
    amplitude = float(fits.curves[best, 0] - fits.limits[best]) * math.exp(t[0] / tau)
    return Uncertain(tau, tau * relative), amplitude


def _fit(shapes: FloatArray, y: FloatArray, *slower: FloatArray) -> _Fits:
    """Fit a constant, a multiple of a row of `shapes`, and any `slower` decay, for each row."""
    common = np.array([np.ones_like(y), *slower])
    inverse = np.linalg.pinv(common)
    overlaps = shapes @ inverse
    distinct = shapes - overlaps @ common
    sizes = np.maximum((distinct**2).sum(axis=1), 1e-20)
    amplitudes = distinct @ y / sizes
    terms = y @ inverse - amplitudes[:, None] * overlaps
    curves = terms @ common + amplitudes[:, None] * shapes
    # Two decays that work against each other can mimic anything.
    is_opposed = (terms[:, 1:] * amplitudes[:, None] < 0).any(axis=1)
    squares = np.where(is_opposed, np.inf, ((y - curves) ** 2).sum(axis=1))
    return _Fits(terms[:, 0], (inverse[:, 0] ** 2).sum() + overlaps[:, 0] ** 2 / sizes, squares, curves)


def _variance(y: FloatArray, curve: FloatArray, terms: int = 3) -> float:
    residuals, freedom = y - curve, len(y) - terms
    variance = float(residuals @ residuals) / freedom * student(freedom) ** 2 * persistence(residuals, 2)
    return max(variance, (1e-9 * y[-1]) ** 2)


def _binned(values: FloatArray) -> FloatArray:
    return np.array([part.mean() for part in np.array_split(values, min(len(values), _MOST_POINTS))])

"""The tension that an ageing drop tends to.

Two laws are fitted: γ = γ∞ + A/√(t + t0), for diffusion, and γ = γ∞ + A exp(−t/τ). So are rivals that end
elsewhere. Each law and time scale counts by its likelihood, so that their disagreement is in the uncertainty.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message
from ...core.statistics import persistence, student
from .isotherms import has_moved

_FEWEST_FRAMES, _FEWEST_POINTS, _MOST_POINTS = 8, 6, 200
# Where fits begin, as shares of the life. Late on, a slow drift looks like the end of a fast decay, and only
# earlier frames tell them apart. Their fits count more, until the misfit is this many deviations over chance.
_STARTS, _EARLY_WEIGHT, _MISFIT = (1 / 3, 0.1, 0), 3, 3
_SCALES, _SLOW_SCALES = np.geomspace(0.002, 30, 500)[:, None], (0.25, 0.5, 1, 3, 10, 30)  # in lives
_DECAY_SCALES = np.geomspace(0.01, 30, 600)[:, None]  # in half lives
_RIVAL_POWERS, _RIVAL_STRETCHES = (1, 2), (0.3, 0.5, 0.7)
# Exponential, diffusion, plateau, rivals, and the first two with each slow decay.
_PRIORS = np.array([1, 1, 40, *[0.3] * 5, *[0.01, 0.003] * 3, *[0.025, 0.003] * 3])[:, None]
_PLATEAU, _SINGLE, _NEARLY_STRAIGHT = 2, slice(8), slice(-6, None)  # their places in that order
_DOUBT = 0.25  # No law need be exact, so this share of the way from the last frame to the limit is in doubt.
_FAR = 0.25  # With more of the change seen still to come, an unknown law can exceed that doubt.
_HIDDEN_TAIL = 1.5  # Diffusion has about this many times its late change still to go.
_OUT_OF_SIGHT, _BEYOND_NOISE = 4, 20  # in late changes, and in uncertainties of that change
_CREEPING = 0.2  # the share of the weight by which a nearly straight drift must lead the single laws
_SLIGHT = 1e-3  # A late change below this share of the tension leaves a limit worth giving.
_MOST_FIT = 5e-4  # More of a fit's error than this is the same in every frame, and is no scatter.
_STEADY_AREA = 0.1  # the share by which the area may range and count as steady
_Finding = tuple["Equilibrium | None", list[str]]


@dataclass(frozen=True)
class Equilibrium:
    tension: Uncertain
    law: Literal["plateau", "exponential", "diffusion"]
    """The likelier of the two laws. On a plateau nothing had to be extrapolated."""
    times: tuple[float, ...]
    curve: tuple[float, ...]
    """The likeliest fit at those `times`."""


class _Fits(NamedTuple):
    """One law's least squares, with a row for each time scale, and the `curve` of the best row."""

    limits: FloatArray
    spreads: FloatArray
    """The limits' variances, per unit of the points' variance."""
    squares: FloatArray
    curve: FloatArray


class _Weighed(NamedTuple):
    """`creep` is by how much nearly straight drifts, which do not show their end, outweigh single laws."""

    limit: float
    spread: float
    curve: FloatArray
    scatter: float
    """The variance of the late points about the `curve`, and `variance` the one that the weights took."""
    variance: float
    law: Literal["exponential", "diffusion"]
    creep: float


def find_equilibrium(frames: np.ndarray | dict[str, FloatArray], shared: float, fit: float = 0.0) -> _Finding:
    """Extrapolate `time` and `tension`, if `temperature`, `pressure` and `area` (NaN: unknown) allow."""
    if has_moved(frames["temperature"], frames["pressure"]):
        words = "the conditions changed during this drop: only one steady state has an equilibrium"
        return None, [Message("conditions-changed", words)]
    limit, warnings = extrapolate(frames["time"], frames["tension"], shared, fit)
    if limit and limit.law != "plateau":
        areas = frames["area"][frames["time"] >= limit.times[0]]
        if (change := np.ptp(areas) / areas[-1]) > _STEADY_AREA:
            words = f"the area changed by {change:.0%} late on, so the limit may be no equilibrium"
            warnings.insert(0, Message("area-changed", words))
    return limit, warnings


def extrapolate(times: FloatArray, tensions: FloatArray, shared: float = 0.0, fit: float = 0.0) -> _Finding:
    """Return the limit of a drop's tension, or None, and any warning.

    Args:
        times: In s, rising, from the drop's birth or soon after it. Too few give no limit.
        tensions: In N/m, one for each time.
        shared: The relative uncertainty that all tensions have in common.
        fit: The relative uncertainty of one frame's fit.
    """
    if len(times) < _FEWEST_FRAMES or not times[-1] > times[0]:
        return None, []
    late = min(int((times < times[0] + _STARTS[0] * np.ptp(times)).sum()), len(times) - _FEWEST_POINTS)
    early = min(late, _MOST_POINTS // 2)
    t, y = (np.append(_binned(each[:late], early), _binned(each[late:])) for each in (times, tensions))
    if t[-1] <= t[early]:
        return None, []
    # A few frames may lie on a curve by luck, and their last digits would then choose the law.
    least_variance = (min(fit, _MOST_FIT) * y[-1]) ** 2 * _FEWEST_POINTS / (len(times) - late)
    ages = (t - times[0]) / np.ptp(times)
    limit, spread, curve, scatter, variance, law, creep = _weigh_laws(ages, y, early, least_variance)
    t, y = t[early:], y[early:]

    line = np.polynomial.Polynomial.fit(t, y, 1)(t)
    noise = math.sqrt(_variance(y, line, 2) / (len(t) * t.var())) * np.ptp(t)
    change, beyond = abs(float(curve[0] - curve[-1])), abs(limit - float(curve[-1]))
    tail = 0 if len(y) * curve.var() > 16 * scatter else _HIDDEN_TAIL * math.hypot(np.ptp(line), noise)
    level, seen, warnings = float(y.mean()), abs(tensions[0] - curve[-1]), []
    sight = max(_OUT_OF_SIGHT * change, _BEYOND_NOISE * noise, 4 * math.sqrt(variance), shared * level)
    is_creeping = creep > _CREEPING and 2 * spread > shared * level
    if limit <= 0 or beyond > sight or spread > max(sight, seen):
        words = f"the tension changed by {100 * change / level:.2g}% late on, with no limit in sight"
        warnings.append(Message("no-limit", f"{words}: follow the drop longer"))
        if limit <= 0 or change > _SLIGHT * level:
            return None, warnings
    elif is_creeping or spread > sight or beyond > max(_FAR * seen, 3 * math.sqrt(scatter), shared * limit):
        words = "the limit may lie far beyond the last tension, so it rests on the law that is assumed"
        warnings.append(Message("far-limit", f"{words}: follow the drop longer"))
    tension = Uncertain(limit, math.hypot(max(spread, _DOUBT * beyond, tail), shared * limit))
    if abs(limit - level) <= tail:
        return Equilibrium(tension, "plateau", tuple(t.tolist()), (limit,) * len(y)), warnings
    return Equilibrium(tension, law, tuple(t.tolist()), tuple(curve.tolist())), warnings


def _weigh_laws(ages: FloatArray, y: FloatArray, early: int, least_variance: float) -> _Weighed:
    """Fit every law to the points, of which the first `early` count only as far as the laws describe them."""
    starts = np.array([early, *np.minimum(ages.searchsorted(_STARTS[1:]), early)])
    fits = [_fit_laws(ages[start:], y[start:]) for start in starts]
    # Their axes are the start, the law and the time scale.
    limits, spreads, squares = (np.array([[law[part] for law in laws] for laws in fits]) for part in range(3))
    # A law's best time scale lies between two of ours, and a second decay must not gain from that.
    low, middle, high = squares[..., :-2], squares[..., 1:-1], squares[..., 2:]
    dip = (middle < np.minimum(low, high)) & np.isfinite(low + high)
    middle[dip] -= (high[dip] - low[dip]) ** 2 / (8 * (low[dip] - 2 * middle[dip] + high[dip]))
    y, curve = y[early:], min(fits[0], key=lambda law: law.squares.min()).curve
    scatter, least, added = _variance(y, curve), squares.min(axis=(1, 2)), early - starts
    variance = max(scatter, least_variance)
    growth = 1 + added / (len(y) - 3)  # of the squares, if the added points fit as well as the late ones
    misfit = (least - growth * least[0]) / (variance * np.sqrt(2 * growth * added.clip(1)))
    trust = np.where(added, _EARLY_WEIGHT * (1 + np.tanh(_MISFIT - misfit)), 1)
    weights = _PRIORS * np.exp((least[:, None, None] - squares) / (2 * variance))
    # The least variance must not pass a drift off as a plateau.
    weights[:, _PLATEAU] = _PRIORS[_PLATEAU] * np.exp((least[:, None] - squares[:, _PLATEAU]) / (2 * scatter))
    weights *= (trust / trust.sum() / weights.sum(axis=(1, 2)))[:, None, None]
    # A few slow laws end very far off, and would rule a mean. 1.25 mean deviations make a standard one.
    limit = float(np.quantile(limits.ravel(), 0.5, weights=weights.ravel(), method="inverted_cdf"))
    spread = 1.25 * float(np.average(np.sqrt(variance * spreads + (limits - limit) ** 2), weights=weights))
    shares = weights.sum(axis=(0, 2))
    law = "diffusion" if squares[trust.argmax(), :_PLATEAU].min(axis=1).argmin() else "exponential"
    creep = float(shares[_NEARLY_STRAIGHT].sum() - shares[_SINGLE].sum())
    return _Weighed(limit, spread, curve, scatter, variance, law, creep)


def _fit_laws(ages: FloatArray, y: FloatArray) -> list[_Fits]:
    x = ages - ages[0]
    main = [np.exp(-x / _SCALES), (1 + x / _SCALES) ** -0.5]
    rivals = [(1 + x / _SCALES) ** -power for power in _RIVAL_POWERS]
    rivals += [np.exp(-(ages**stretch - ages[0] ** stretch) / _SCALES) for stretch in _RIVAL_STRETCHES]
    laws = [_fit(shapes, y) for shapes in (*main, 0 * main[0], *rivals)]
    return laws + [_fit(shapes, y, np.exp(-x / slow)) for slow in _SLOW_SCALES for shapes in main]


def exponential_decay(times: FloatArray, tensions: FloatArray) -> tuple[Uncertain, float] | None:
    """Return τ and A of γ = γ∞ + A exp(−t/τ), if that describes the whole course and the data settle them."""
    t, y = _binned(times), _binned(tensions)
    shapes = np.exp(-2 * t / t[-1] / _DECAY_SCALES)
    fits, rival = _fit(shapes, y), _fit(shapes, y, np.exp(-t / t[-1]))
    best = int(fits.squares.argmin())
    weights = np.exp(-(fits.squares - fits.squares[best]) / (2 * _variance(y, fits.curve)))
    offsets = np.log(_DECAY_SCALES[:, 0] / _DECAY_SCALES[best])
    step = np.ptp(offsets) / len(offsets)
    relative = math.hypot(math.sqrt(np.average(offsets**2, weights=weights)), step / 2)
    tau = float(_DECAY_SCALES[best, 0] * t[-1] / 2)
    if tau > t[-1] / 2 or relative > 0.3 or fits.squares[best] > 4 * rival.squares.min():
        return None
    amplitude = float(fits.curve[0] - fits.limits[best]) * math.exp(t[0] / tau)
    return Uncertain(tau, tau * relative), amplitude


def _fit(shapes: FloatArray, y: FloatArray, *slower: FloatArray) -> _Fits:
    """Fit a constant, a multiple of a row of `shapes`, and any `slower` decay, for each row."""
    common = np.array([np.ones_like(y), *slower])
    inverse = np.linalg.pinv(common)
    overlaps = shapes @ inverse
    distinct = shapes - overlaps @ common
    sizes, rest = np.maximum(np.vecdot(distinct, distinct), 1e-20), y - y @ inverse @ common
    amplitudes = distinct @ rest / sizes
    terms = y @ inverse - amplitudes[:, None] * overlaps
    # Two decays that work against each other can mimic anything.
    is_opposed = (terms[:, 1:] * amplitudes[:, None] < 0).any(axis=1)
    squares = np.where(is_opposed, np.inf, (rest @ rest - amplitudes**2 * sizes).clip(0))
    curve = terms[(best := squares.argmin())] @ common + amplitudes[best] * shapes[best]
    return _Fits(terms[:, 0], (inverse[:, 0] ** 2).sum() + overlaps[:, 0] ** 2 / sizes, squares, curve)


def _variance(y: FloatArray, curve: FloatArray, terms: int = 3) -> float:
    residuals, freedom = y - curve, len(y) - terms
    variance = float(residuals @ residuals) / freedom * student(freedom) ** 2 * persistence(residuals, 2)
    return max(variance, (1e-9 * y[-1]) ** 2)


def _binned(values: FloatArray, most: int = _MOST_POINTS) -> FloatArray:
    return np.array([part.mean() for part in np.array_split(values, min(len(values), most))])

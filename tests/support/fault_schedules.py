"""Schedules of faults at random moments, each drawn from a seed and tried on a run."""

import math
import random

from support.faulty_runs import OTHER_MAKES, PLANS, SHORT, Fault, try_faults

SENSORS = ("transducer", "cell_rtd", "liquid_tube", "vapor_tube")
PUMPS = ("gas_pump", "syringe")
TARGETS = {
    "outside stop": ("gas_pump", "gas_pump", "syringe"),
    "stuck": (*SENSORS, "transducer", "gas_pump", "bath", "camera"),
    "silent": (*SENSORS, *PUMPS, *PUMPS, "bath", "valve"),
    "late": (*SENSORS, *PUMPS, *PUMPS, "bath", "valve"),
    "lost port": (*SENSORS, *PUMPS, *PUMPS, "bath", "bath", "valve"),
    "deaf port": (*SENSORS, *PUMPS, *PUMPS, "bath", "valve"),
    "advisory": ("gas_pump", "bath"),
}
DOSERS = (
    {"driver": "isco", "port": "COM5", "pump": "B"},
    {"driver": "vindum", "port": "COM6"},
    {"driver": "vici", "port": "COM6", "dosing_open": "A", "dosing_shut": "B"},
)
"""What may stand in for the syringe."""
DRIVES = (
    ("cold leak test", "runaway", "cell"),
    ("cold leak test", "power cut", "cell"),
    ("cold leak test", "inflow", "cell"),
    ("leak test", "runaway", "cell"),
    ("leak test", "inflow", "cell"),
)
"""What passes a limit: a bath that heats on or stops cooling, or a supply valve that lets fluid through."""
DURATIONS = dict(zip(PLANS, (1190, 780, 1090, 580, 2510, 3220), strict=True))
"""The seconds that each takes without a fault."""


def try_schedule(seed):
    """Return the outcome of the faults that `seed` draws. Seeds take the kinds of run in turn."""
    draw, kind = random.Random(seed), list(PLANS)[seed % len(PLANS)]
    makes_drops = kind in ("isotherm", "ageing")
    faults = []
    while len(faults) < 1 + seed // len(PLANS) % 2:
        fault = draw.choice([*TARGETS, "outside stop", "stuck"])
        target = draw.choice(TARGETS[fault])
        is_idle = target in ("syringe", "camera") and not makes_drops
        if is_idle or (fault, target, kind) == ("advisory", "gas_pump", "bubble point"):
            continue
        lasts = draw.choice([300.0, math.inf] if fault == "stuck" else [3.0, SHORT, 40.0, 300.0, math.inf])
        at, requests = draw.uniform(0, DURATIONS[kind]), draw.choice([0, draw.randint(1, 25)])
        faults.append(Fault(fault, target, at, lasts, requests if target != "camera" else 0))
    others = {name for name in OTHER_MAKES if draw.random() < 0.3}
    others |= {fault.target for fault in faults if fault.kind == "advisory"}
    others -= {"gas_pump"} if kind == "bubble point" else set()
    return try_faults(kind, faults, others=others, leaks=kind == "leak test" and draw.random() < 0.5)


def try_dosing_schedule(seed):
    """Return the outcome of a fault in the middle of a dose. Seeds take the `DOSERS` in turn."""
    draw = random.Random(seed)
    kind = ("outside stop", "silent", "lost port", "late", "deaf port")[seed // len(DOSERS) % 5]
    lasts = draw.choice([3.0, SHORT, 40.0, math.inf])
    fault = Fault(kind, "syringe", draw.uniform(250, 700), lasts, draw.choice([0, draw.randint(1, 25)]))
    return try_faults("ageing", [fault], doser=DOSERS[seed % len(DOSERS)])


def try_limit_schedule(seed):
    """Return the outcome of a fault that drives the cell past a limit, in half of the seeds with another."""
    draw, (kind, drive, target) = random.Random(seed), DRIVES[seed % len(DRIVES)]
    faults = [Fault(drive, target, draw.uniform(0.1, 0.9) * DURATIONS[kind], math.inf, 0)]
    if seed // len(DRIVES) % 2:
        other = draw.choice(["stuck", "stuck", "silent", "lost port", "late"])
        struck = draw.choice(["transducer", "transducer", "cell_rtd", "gas_pump", "bath"])
        at = max(faults[0].at + draw.uniform(-200, 200), 0.0)
        faults.append(Fault(other, struck, at, draw.choice([40.0, 300.0, math.inf]), 0))
    return try_faults(kind, faults, others={name for name in OTHER_MAKES if draw.random() < 0.3})

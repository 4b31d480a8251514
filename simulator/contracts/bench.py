"""Drivers wired to their emulators, on a clock that moves only when somebody sleeps."""

import contextlib
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pytest

from ...instrument import Clock, Rig, SerialInstrument
from ...instrument.rig_file import check_rig
from ..emulated_rig import EmulatedRig

LIMITS = {"max_pressure": "50 MPa", "max_temperature": "250 C", "max_flow": "25 mL/min", "max_dose": "500 uL"}
# Long enough for the busiest machine. A test that needs a timeout to pass makes it short for that moment.
PATIENT = 4.0
IMPATIENT = 0.04


class BenchClock(Clock):
    def __init__(self):
        super().__init__()
        self._now = 1_800_000_000.0
        self.waiting = 0
        self._lock = threading.Lock()

    def now(self):
        return self._now

    def sleep(self, seconds):
        with self._lock:
            self._now += max(seconds, 0)
        if seconds > 0.02:
            time.sleep(0.001)  # The emulator's turn, so that it mostly sees requests one by one.

    def wait(self, event, seconds):
        until = self._now + seconds
        self.waiting += 1
        while self._now < until and not event.wait(0.005):
            pass
        self.waiting -= 1
        return event.is_set()


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def rig_file(instruments, **sections):
    ports = {
        name: {"port": f"/nowhere/{name}"} if table["driver"] not in ("manual", "folder") else {}
        for name, table in instruments.items()
    }
    tables = {name: ports[name] | table for name, table in instruments.items()}
    return check_rig({"limits": LIMITS, "instruments": tables, **sections}, source="rig.toml")


@contextlib.contextmanager
def emulated(instruments, *, sockets=False, clock=None, **sections):
    """Yield a rig and the emulators behind it."""
    clock = clock or BenchClock()
    tables = {name: {"timeout": f"{PATIENT} s"} | table for name, table in instruments.items()}
    with EmulatedRig(rig_file(tables, **sections), clock=clock, sockets=sockets) as far:
        rig = Rig(far.file, clock=clock)
        try:
            yield rig, far
        finally:
            for instrument in rig.instruments.values():
                if isinstance(instrument, SerialInstrument):
                    instrument.link.timeout = IMPATIENT
            rig.close()


@dataclass
class Bench:
    """One driver with its emulator."""

    rig: Rig
    far: EmulatedRig

    def __post_init__(self):
        self.driver: Any = self.rig.instruments["it"]
        self.emulator = self.far.emulators["it"]
        self.cable = self.far.cables["it"]
        self.sensor = self.far.sensors.get("it")
        self.clock = self.rig.clock

    def sent(self):
        return [entry.data for entry in self.rig.traffic.entries() if entry.kind == "sent"]

    @contextlib.contextmanager
    def impatient(self):
        self.driver.link.timeout = IMPATIENT
        try:
            yield
        finally:
            self.driver.link.timeout = PATIENT

    @contextlib.contextmanager
    def timing_out_once(self, when=b"", then=lambda: None):
        """Give the first request with `when` a short timeout, and call `then` before the one after it."""
        steps = []

        def listen(entry):
            if entry.kind == "sent" and len(steps) == 1:
                steps.append("patient")
                self.driver.link.timeout = PATIENT
                then()
            elif entry.kind == "sent" and not steps and when in entry.data:
                steps.append("impatient")
                self.driver.link.timeout = IMPATIENT

        self.rig.traffic.listeners.append(listen)
        try:
            yield
        finally:
            self.rig.traffic.listeners.remove(listen)
            self.driver.link.timeout = PATIENT
        assert steps, f"{when} was never sent"


class Contract:
    keys: Mapping[str, Any]
    """The instrument's section of a rig file, less its port."""

    @pytest.fixture
    def bench(self):
        """Return a function that wires up one instrument from its keys in the rig file."""
        with contextlib.ExitStack() as stack:
            yield lambda table, **options: Bench(*stack.enter_context(emulated({"it": table}, **options)))

"""The line to the virtual needle: a volume of liquid that gives under pressure, behind a check valve."""

import math
from collections.abc import Callable

from .emulators.base import ATMOSPHERE
from .emulators.mechanisms import Piston


class DosingLine:
    """What is pushed in raises its pressure, and only the excess over the cell's comes out, with a `lag`.

    `compliance` is in m³/Pa, and that of 100 mL of water. `error` is that of the pump's transducer.
    """

    def __init__(self, piston: Piston, cell_pressure: Callable[[], float]) -> None:
        self.compliance, self.lag, self.error = 4.5e-14, 6.0, 30e3
        self.pressure = ATMOSPHERE
        self._cell_pressure = cell_pressure
        self._piston, self._delivered = piston, piston.delivered
        piston.pressure = lambda: self.pressure + self.error

    def step(self, seconds: float) -> float:
        """Return the volume that has reached the needle."""
        pushed, self._delivered = self._piston.delivered - self._delivered, self._piston.delivered
        self.pressure += pushed / self.compliance
        fall = max(self.pressure - self._cell_pressure(), 0.0) * -math.expm1(-seconds / self.lag)
        self.pressure -= fall
        return fall * self.compliance


class ValveLine:
    """A reservoir above the cell's pressure, which gives `flow` (m³/s) while its valve is open."""

    def __init__(self, is_open: Callable[[], bool]) -> None:
        self.is_open = is_open
        self.flow, self.lag = 0.2e-9, 1.0
        self._held = 0.0

    def step(self, seconds: float) -> float:
        """Return the volume that has reached the needle."""
        self._held += self.flow * seconds if self.is_open() else 0.0
        out = self._held if self._held < 1e-15 else self._held * -math.expm1(-seconds / self.lag)
        self._held -= out
        return out

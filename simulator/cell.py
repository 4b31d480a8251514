"""The physics of the virtual cell: heat, compression, slow dissolution, and the pump that feeds it."""

import math
from collections.abc import Callable
from typing import cast

from scipy.optimize import brentq

from .emulators.mechanisms import Heater, Piston
from .truth import Solubility

ROOM = 295.15
_GAS_CONSTANT = 8.314462618
# Time constants, in s.
_BATH_LAG, _CELL_LAG, _DISSOLVING, _PUMP_LAG = 60.0, 120.0, 90.0, 3.0
_HEAT_LOSS = 0.004  # of the bath's excess over the room, by which the cell stays cooler
_FASTEST_FLOW = 100e-6 / 60
_SUPPLY = 5e6
_PUMP_ERROR = 15e3


def approach(value: float, goal: float, seconds: float, lag: float) -> float:
    return goal + (value - goal) * math.exp(-seconds / lag)


class GasCap:
    """Much gas over a liquid that is slow to take its share.

    `saturation` is the pressure with which the liquid is at equilibrium so far.
    """

    _VOLUME, _LIQUID_TAKES = 40e-6, 15e-6

    def __init__(self, pressure: float, temperature: float) -> None:
        self.pressure = self.saturation = pressure
        self._temperature = temperature

    def room_for(self, pressure: float) -> float:
        """Return the volume that would bring it to `pressure` at once."""
        return self._VOLUME * math.log(pressure / self.pressure)

    def step(self, seconds: float, pushed: float, temperature: float) -> None:
        before = self.saturation
        self.saturation = approach(self.saturation, self.pressure, seconds, _DISSOLVING)
        dissolved = self._LIQUID_TAKES * (self.saturation - before) / self.pressure
        self.pressure *= math.exp((pushed - dissolved) / self._VOLUME) * temperature / self._temperature
        self._temperature = temperature


class KnownCharge:
    """Known amounts of a liquid and an ideal gas in a closed cell, which the pump makes smaller."""

    _COMPRESSIBILITY, _HEADROOM, _VACUUM = 1.2e-9, 0.25, 2e3

    def __init__(self, solubility: Solubility, temperature: float) -> None:
        self.pressure = self.saturation = self._VACUUM
        self.gas = self.solvent = 0.0
        """In moles."""
        self._fraction, self._temperature = solubility.fraction, temperature
        self._free, self._space, self._give = 0.0, 0.0, 1e-14

    def add_solvent(self, moles: float, volume: float) -> None:
        self.solvent += moles
        self._space += self._HEADROOM * volume
        self._give += self._COMPRESSIBILITY * volume

    def add_gas(self, moles: float) -> None:
        self.gas += moles
        self._free += moles

    def settle_at(self, pressure: float) -> None:
        self.pressure, self._free = pressure, self._undissolved(pressure)
        self._space = self._needed(pressure)

    def room_for(self, pressure: float) -> float:
        return self._space - self._needed(pressure)

    def step(self, seconds: float, pushed: float, temperature: float) -> None:
        self._temperature, self._space = temperature, self._space - pushed

        def free(pressure: float) -> float:
            return approach(self._free, self._undissolved(pressure), seconds, _DISSOLVING / 3)

        def excess(pressure: float) -> float:
            return (
                free(pressure) * _GAS_CONSTANT * temperature / pressure - self._give * pressure - self._space
            )

        # Near the bubble point a trace of gas moves the pressure greatly, so both are solved for together.
        is_empty = excess(self._VACUUM) <= 0
        pressure = self._VACUUM if is_empty else cast(float, brentq(excess, self._VACUUM, 1e11, xtol=0.01))
        self.pressure, self.saturation, self._free = pressure, pressure, free(pressure)

    def _undissolved(self, pressure: float) -> float:
        fraction = self._fraction(pressure)
        return max(self.gas - self.solvent * fraction / (1 - fraction), 0.0)

    def _needed(self, pressure: float) -> float:
        return self._free * _GAS_CONSTANT * self._temperature / pressure - self._give * pressure


class Cell:
    """The true state. `leak` (m³/s at the cell's pressure), `runaway` (K/s) and `blocked` are faults."""

    def __init__(self, contents: GasCap | KnownCharge, temperature: float) -> None:
        self.contents: GasCap | KnownCharge = contents
        self.temperature = self.bath_temperature = temperature
        self.leak = self.runaway = 0.0
        self.blocked = False
        self.heater: Heater | None = None
        self.is_open: Callable[[], bool] = lambda: True
        self._piston: Piston | None = None
        self._behind_valve = contents.pressure
        self._delivered = 0.0

    @property
    def pressure(self) -> float:
        return self.contents.pressure

    def attach(self, piston: Piston) -> None:
        self._piston, self._delivered = piston, piston.delivered
        piston.pressure, piston.flow = self._pump_pressure, self._flow

    def step(self, seconds: float) -> None:
        if self.heater is not None:
            goal = self.heater.set_point if self.heater.running else ROOM
            if self.runaway and self.heater.running:
                self.bath_temperature += self.runaway * seconds
            else:
                self.bath_temperature = approach(self.bath_temperature, goal, seconds, _BATH_LAG)
            goal = self.bath_temperature - _HEAT_LOSS * (self.bath_temperature - ROOM)
            self.temperature = approach(self.temperature, goal, seconds, _CELL_LAG)
        pushed = self._pumped(seconds) - self.leak * seconds * (self.pressure > 101_325.0)
        self.contents.step(seconds, pushed, self.temperature)

    @property
    def _is_joined(self) -> bool:
        return (
            self.is_open() and not self.blocked and not (self._piston and self._piston.state == "refilling")
        )

    def _pumped(self, seconds: float) -> float:
        if (piston := self._piston) is None:
            return 0.0
        moved, self._delivered = piston.delivered - self._delivered, piston.delivered
        if self._is_joined:
            self._behind_valve = self.pressure
            return moved
        if piston.state == "refilling":
            self._behind_valve = min(self._behind_valve, _SUPPLY)
        elif piston.state == "running":
            goal = piston.set_pressure - _PUMP_ERROR if piston.mode == "pressure" else 2 * piston.max_pressure
            self._behind_valve = approach(self._behind_valve, goal, seconds, _PUMP_LAG)
        return 0.0

    def _pump_pressure(self) -> float:
        return (self.pressure if self._is_joined else self._behind_valve) + _PUMP_ERROR

    def _flow(self) -> float:
        piston = self._piston
        assert piston
        if piston.mode == "flow":
            return piston.set_flow
        if not self._is_joined:
            return 0.0
        flow = self.contents.room_for(max(piston.set_pressure - _PUMP_ERROR, 1.0)) / _PUMP_LAG
        is_full = piston.volume >= piston.capacity and not piston.continuous
        return min(max(flow, 0.0 if is_full else -_FASTEST_FLOW), _FASTEST_FLOW)

"""Tables whose readings are a transmitter's signal. A record corrects what its span makes of that."""

from collections.abc import Sequence

import numpy as np

from ..core import InputError
from ..core.analogue import Transmitter
from ..core.arrays import FloatArray
from ..core.messages import Message
from ..core.tables import Column, Table
from .correction import READING


def signal_column(transmitter: Transmitter, aliases: Sequence[str]) -> Column:
    return Column(READING[0], transmitter.dimension, [*aliases, "signal", "output", "current", "voltage"])


def nominal_readings(table: Table, transmitter: Transmitter) -> FloatArray:
    """Return the table's signals as readings, in the unit of the span."""
    if not table.symbol(READING[0]):
        raise InputError(f"{table.source}: put the signal's unit in its header, like `reading (mA)`")
    signals = table[READING[0]] / transmitter.dimension.unit(transmitter.signal.symbol).factor
    for row, signal in enumerate(signals, 1):
        if fault := transmitter.fault(signal):
            raise InputError(f"{table.source}: reading {row}: {fault}")
    return np.array([transmitter.reading(signal) for signal in signals])


def span_remarks(transmitter: Transmitter | None) -> list[Message]:
    if transmitter is None:
        return []
    words = f"{transmitter.signal} was read as {transmitter.span}: the rig file must say the same"
    return [Message("span", words)]

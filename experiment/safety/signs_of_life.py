"""Telling a sensor that is stuck from one that has nothing new to say.

A coarse sensor in a steady cell rightly repeats its number. One is doubted only if it has hardly changed,
if its flicker has ended at a stroke, or if it stands while another instrument shows that it should move.
"""

import math
from collections import deque
from itertools import accumulate, pairwise

from ...instrument import Reading

_FEWEST_CHANGES, _CHANGES_KEPT = 3, 9
_FLICKER_POLLS = 3.5
_SHORTEST_STANDSTILL = 60.0
_STEPS = 4


class Pulse:
    """The changes of one sensor's readings. `coarsest` is the largest step that its display may have."""

    def __init__(self, coarsest: float = math.inf) -> None:
        self.since = self.latest = math.nan
        """The times of the first and the last reading that had the present value."""
        self._value: float | None = None
        self._step = coarsest
        self._changes = deque[tuple[float, float]](maxlen=_CHANGES_KEPT)
        self._quickest_flicker = math.inf
        """The longest rest within its liveliest flicker. A ramp hides the flicker, so it is remembered."""
        self._witnesses: dict[str, tuple[float, float, float]] = {}

    def add(self, time: float, value: float) -> None:
        if self._value is None:
            self.since = time
        elif change := value - self._value:
            self.since, self._step = time, min(self._step, abs(change))
            self._changes.append((time, change))
            if self._is_noisy():
                self._quickest_flicker = min(self._quickest_flicker, self._longest_rest())
        self._value, self.latest = value, time

    @property
    def has_lived(self) -> bool:
        return len(self._changes) >= _FEWEST_CHANGES

    def has_frozen(self, interval: float, *, can_halt: bool = False) -> bool:
        """Return whether it changed at nearly every poll, and then not at all.

        A quantity that `can_halt` at once, as a pressure does when a pump stops, must have gone up and down
        just before, or have been noisy at some earlier time.
        """
        if not self.has_lived:
            return False
        longest, has_flickered = self._longest_rest(), self._quickest_flicker <= _FLICKER_POLLS * interval
        if (
            longest > _FLICKER_POLLS * interval
            or self._is_on_a_border()
            or (can_halt and not (has_flickered or self._goes_up_and_down()))
        ):
            return False
        return self.latest - self.since > max(_SHORTEST_STANDSTILL, 8 * longest)

    def _longest_rest(self) -> float:
        return max(later - time for (time, _), (later, _) in pairwise(self._changes))

    def _goes_up_and_down(self) -> bool:
        reversals = sum(change * following < 0 for (_, change), (_, following) in pairwise(self._changes))
        return reversals >= len(self._changes) / 3

    def _is_noisy(self) -> bool:
        """Return whether it goes both up and down by unequal amounts, as no coarse display at rest does."""
        rises, falls = ([abs(c) for _, c in self._changes if c * sign > 0] for sign in (1, -1))
        is_unequal = all(sizes and max(sizes) > 1.5 * min(sizes) for sizes in (rises, falls))
        return is_unequal and len(self._changes) == _CHANGES_KEPT and self._goes_up_and_down()

    def _is_on_a_border(self) -> bool:
        """A value that creeps past the border between two steps flickers too, and then rightly rests."""
        changes = [change for _, change in self._changes]
        values = list(accumulate(changes, initial=0.0))
        return max(values) - min(values) < 1.5 * min(map(abs, changes))

    def outrun_for(self, witness: str, shown: Reading | None, least: float, gain: float = 1.0) -> float:
        """Return for how long a `witness` has been away from where it was when this sensor came to stand.

        Args:
            witness: Names what the sensor should follow.
            shown: The witness's reading, or None while the sensor need not follow it.
            least: The smallest change of the witness that counts.
            gain: The sensor's change for each unit of the witness's. It must come to several of its steps.
        """
        # One from before the sensor's last change would count that change as unfollowed.
        if shown is None or self._value is None or shown.time < self.since:
            self._witnesses.pop(witness, None)
            return 0.0
        value = shown.require()
        since, start, near = self._witnesses.get(witness, (math.nan, value, self.latest))
        if since != self.since:
            start = value
        if abs(value - start) <= least or abs(value - start) * gain <= _STEPS * self._step:
            near = self.latest
        self._witnesses[witness] = self.since, start, near
        return self.latest - near

"""The recent readings of each channel. Older ones live only on disk, so memory stays flat."""

import threading
from array import array
from bisect import bisect_left
from math import inf
from statistics import median

import numpy as np

from thermorig.acquisition.stability.frozen_sensor import Repeats
from thermorig.core.arrays import Array


class History:
    """Keeps `horizon` seconds of readings."""

    def __init__(self, channels: list[str], horizon: float) -> None:
        self._horizon = horizon
        # Times and values in flat arrays, as the stability rule asks for a window at every look.
        self._readings = {name: (array("d"), array("d")) for name in channels}
        self._lock = threading.Lock()
        self.repeats = {name: Repeats() for name in channels}

    def add(self, channel: str, time: float, value: float) -> None:
        """Take a reading."""
        with self._lock:
            times, values = self._readings[channel]
            times.append(time)
            values.append(value)
            if times[0] < time - 2 * self._horizon:  # seldom, since the rest must be moved
                old = bisect_left(times, time - self._horizon)
                del times[:old], values[:old]
            self.repeats[channel].add(time, value)

    def latest(self) -> dict[str, tuple[float, float]]:
        """The last time and value of each channel that has one."""
        with self._lock:
            return {name: (t[-1], v[-1]) for name, (t, v) in self._readings.items() if t}

    def recent(self, channel: str, not_before: float = 0.0) -> float | None:
        """The median of the last three readings, so that a garbled one decides nothing."""
        with self._lock:
            times, values = self._readings[channel]
            if not times or times[-1] < not_before:
                return None
            return median(values[max(self._first(times, -inf), len(times) - 3) :])

    def since(self, channel: str, start: float) -> Array:
        """Rows of time and value."""
        with self._lock:
            times, values = self._readings[channel]
            first = self._first(times, start)
            return np.column_stack([times[first:], values[first:]])

    def _first(self, times: "array[float]", start: float) -> int:
        return bisect_left(times, max(start, times[-1] - self._horizon)) if times else 0

"""The points that a series takes as checks: repeats, closures, and a wait for a leak."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermorig.acquisition.checks.drift import SAME_TEMPERATURE, Drift, fit_drift, hold_to_see
from thermorig.acquisition.checks.static_cell import column
from thermorig.acquisition.goals.choosing import Choice
from thermorig.acquisition.goals.information import Pace
from thermorig.acquisition.goals.review import Finding, Model, Review
from thermorig.acquisition.goals.settings import Checks
from thermorig.acquisition.procedures.guiding.progress import Progress
from thermorig.core.arrays import Array
from thermorig.runs.run import Point
from thermorig.statistics.grouping import clusters

_MOST_REPEATS = 2
_SLOW_HOLD = 1800.0
"""Seconds in which a slow process shows that it goes on, where it has spoilt a closure."""


@dataclass(frozen=True)
class FurtherPoints:
    """What the checks make of a series as it stands. `review` is its fit, if there is one."""

    one: Progress
    checks: Checks
    model: Model
    review: Review | None

    @cached_property
    def _refuted(self) -> list[int]:
        numbers = np.array(self.one.fit.numbers)[~self.review.used].tolist() if self.review else []
        return [number for number in numbers if number in self.one.numbered]

    @cached_property
    def _unrefuted(self) -> list[Point]:
        # A first point that later ones contradict is just what a leak looks like.
        each = enumerate(self.one.numbered.items())
        return [point for row, (n, point) in each if not row or n not in self._refuted]

    def _repeatability(self, points: list[Point]) -> tuple[Array, Array]:
        return self.model.repeatability(points, [point for _, point in self.one.fit.points()])

    @cached_property
    def _drift(self) -> Drift | None:
        points = self._unrefuted
        times, t = column(points, "time_s"), column(points, "T_K")
        if not points or len(clusters(t, SAME_TEMPERATURE)) == len(points):
            return None
        return self.one.fit.attempt(lambda: fit_drift(times, t, *self._repeatability(points)))

    def drift_finding(self) -> Finding | None:
        """What the points at one temperature say, if there are any."""
        label, drift = self.one.series.label, self._drift
        return self.model.closure(label, drift, self._unrefuted) if drift else None

    def repeat(self, report: Callable[[Finding], None]) -> Choice | None:
        """A point that the others contradict is repeated once. The repeat may refute it."""
        one, review, label = self.one, self.review, self.one.series.label
        if not review or (self._drift and self._drift.doubtful):  # then no one point is to blame
            return None
        for number in self._refuted:
            text = (
                f"{label}: point {number} is contradicted by the other points and "
                "by another at its temperature. Consider excluding it with thermorig amend"
            )
            report(Finding(f"point {number}", text, True, {"point": number}))
        if (
            review.suspect is None
            or (number := one.fit.numbers[review.suspect]) not in one.numbered
        ):
            return None
        kelvin, repeats = one.setpoint(one.numbered[number]), one.had("repeat")
        if not self.checks.repeat_suspects:
            text = f"{label}: point {number}, at {kelvin:.2f} K, is far from the fit"
            report(Finding(f"suspect {number}", text))
        elif kelvin not in repeats and len(repeats) < _MOST_REPEATS:
            return Choice(kelvin, "repeat", f"point {number} is far from what the others foretell")
        return None

    def closure(self, leaves_first: bool) -> list[Choice]:
        """The first temperature again, if the series has left it or `leaves_first` in any case."""
        one, points = self.one, self.one.points
        if not (self.checks.closure and points):
            return []
        if one.had("closure"):
            return self._second_closure()
        if np.ptp(column(points, "T_K")) < SAME_TEMPERATURE and not leaves_first:
            return []
        reason = "the first temperature must give the same again"
        return [Choice(one.setpoint(points[0]), "closure", reason)]

    def _second_closure(self) -> list[Choice]:
        """One that is in doubt is taken again. If the signal lags, that is after a wait."""
        one, drift = self.one, self._drift
        kelvin, *again = one.had("closure")
        if again or not (drift and drift.doubtful and one.gave_point(one.states[-1])):
            return []
        before, last = self._repeatability(one.points)[0][-2:]
        lags = bool(drift.significant and drift.rate * (before - last) > 0)
        reason = "the closure is in doubt" + ", and the sample may be slow" * lags
        return [Choice(kelvin, "closure", reason, _SLOW_HOLD * lags)]

    def leak_test(self, here: float, pace: Pace, closes: bool) -> list[Choice]:
        """Where the closure alone could miss the stated leak, hold the last temperature first."""
        one, points, leak = self.one, self.one.points, self.checks.leak
        if not (leak and points) or one.had("leak") or one.had("closure"):
            return []
        logs, sigma = self._repeatability(points)
        first, last = column([points[0], points[-1]], "time_s")
        back = pace.seconds([here, one.setpoint(points[0])]) + pace.settling
        pressure, at_first = float(np.exp(logs[-1])), float(sigma[0]) if closes else np.inf
        hold = hold_to_see(leak.at(pressure) / pressure, sigma[-1], at_first, last - first + back)
        reason = f"the stated leak needs a wait of {hold / 60:.0f} min to be seen"
        return [Choice(here, "leak", reason, hold)] if hold else []

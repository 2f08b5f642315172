"""What a run makes of its points so far, whatever it measures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from thermorig.acquisition.checks.drift import SAME_TEMPERATURE, Drift
from thermorig.acquisition.goals.information import Knowledge
from thermorig.acquisition.goals.posterior import (
    SUSPECT,
    Observations,
    Posterior,
    fit_posterior,
    surprises,
)
from thermorig.core.arrays import Array, Indices, Mask
from thermorig.runs.run import Point, Run

K95 = 1.96
_MOST_JUDGED = 15
"""Of a long series, only so many of the latest points are each held against the rest."""


@dataclass(frozen=True)
class Evidence:
    """The points that count, and the states at which results are wanted.

    A series is one sample, or one filling at one pressure. Each is judged at all `temperatures`.
    """

    run: Run
    series: Indices
    """Of each of the run's points."""
    labels: Sequence[str]
    present: int
    temperatures: Array

    @property
    def states(self) -> tuple[Array, Indices]:
        """The temperature and series of each point, and then of each state that is wanted."""
        count, measured = len(self.labels), [point.values["T_K"] for point in self.run.points]
        wanted = np.arange(count).repeat(len(self.temperatures))
        return np.r_[measured, np.tile(self.temperatures, count)], np.r_[self.series, wanted]

    @property
    def scaled(self) -> Array:
        """The same temperatures, with the range taken to -1..1."""
        low, high = self.temperatures.min(), self.temperatures.max()
        return np.asarray((2 * self.states[0] - low - high) / max(high - low, 1.0))

    def wanted(self, series: int) -> Indices:
        """The rows among the `states` at which a series is judged."""
        count = len(self.temperatures)
        return len(self.series) + series * count + np.arange(count)


@dataclass(frozen=True)
class Finding:
    """The outcome of a check. One that has `failed` is told to an absent operator."""

    check: str
    text: str
    failed: bool = False
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Linearised:
    """A model near its fit. Each array has a row for each of the evidence's `states`.

    The true value is `base + smooth @ a + size * rough @ b`, and a reading has `instruments @ c`
    and noise on top. Before any point is known, a, b and c are standard normal.
    """

    base: Array
    smooth: Array
    rough: Array
    instruments: Array
    noise: Array
    measured: Array
    """This has rows for the points alone."""
    allowed: Array
    """The 95 % uncertainty that the goal allows. It is infinite where there is no goal."""
    shown: Callable[[Array], Array]
    """From values of every state to what is plotted."""
    axis: str
    residual_unit: tuple[str, float]
    """With the factor that takes a difference to it."""
    further: tuple[Array, ...] = ()
    """For each other wanted result: its slopes to a, over the 95 % uncertainty that is allowed."""
    to_test: int = 4
    """At how many temperatures one series must be measured, to test the form of the model."""
    is_standard: Sequence[bool] = ()
    """Of each series. A calibration needs all its standards at the same temperatures."""
    within: tuple[float, float] = (-np.inf, np.inf)
    """The values that the rig can measure and bear."""


@dataclass(frozen=True)
class Review:
    """The fit, with the value and standard uncertainty of every state."""

    evidence: Evidence
    model: Linearised
    points: Observations
    used: Mask
    """The points that were fitted: all but those that a repeat has refuted."""
    posterior: Posterior
    value: Array
    uncertainty: Array
    suspect: int | None
    """The point of the present series that the others contradict most, if they contradict any."""

    def knowledge(self) -> Knowledge:
        """What a reading of any state would tell of the present series."""
        m, rows, posterior = self.model, self.evidence.wanted(self.evidence.present), self.posterior
        none = 0 * m.instruments[rows]
        own = posterior.terms(np.hstack([m.smooth[rows], none]), m.rough[rows])
        targets = [own / m.allowed[rows, None]]
        targets += [np.hstack([each[rows], none, 0 * m.rough[rows]]) for each in m.further]
        readings = posterior.terms(np.hstack([m.smooth, m.instruments]), m.rough)
        return Knowledge(
            readings @ posterior.root, m.noise, K95 * np.vstack(targets) @ posterior.root
        )

    def curve(self, series: int) -> dict[str, Any]:
        """One series for the live page and the terminal."""
        m, e, (unit, factor) = self.model, self.evidence, self.model.residual_unit
        rows, own, t = e.wanted(series), np.flatnonzero(e.series == series), e.states[0]
        rows = rows[np.argsort(t[rows])]
        fitted = self.posterior.predict(self.points.smooth, self.points.rough)[0]
        measured = m.shown(np.r_[m.measured, self.value[len(m.measured) :]])
        columns = {
            "T_K": t[rows],
            "value": m.shown(self.value)[rows],
            "U95": factor * K95 * self.uncertainty[rows],
            "goal": factor * m.allowed[rows][np.isfinite(m.allowed[rows])],
            "points_T_K": t[own],
            "points": measured[own],
            "residuals": factor * (self.points.observed - fitted)[own],
        }
        short = {name: [float(f"{v:.8g}") for v in values] for name, values in columns.items()}
        return {"series": e.labels[series], "axis": m.axis, "unit": unit, **short}


@dataclass(frozen=True)
class Attained:
    """The 95 % uncertainty of one kind of result at each state that is wanted, beside the goal."""

    name: str
    unit: str
    value: Array
    expanded: Array
    allowed: Array
    misfit: Array
    """How far the reduction's model is from what the points say."""


class Model(Protocol):
    """What a procedure knows of its samples. It touches no instrument, and may be slow or fail."""

    def repeatability(self, points: Sequence[Point], every: Sequence[Point]) -> tuple[Array, Array]:
        """The logarithm of the signal at one series' points, and how well it repeats. No fit."""

    def closure(self, label: str, drift: Drift, points: Sequence[Point]) -> Finding:
        """What a drift between points at one temperature means."""

    def linearise(self, evidence: Evidence) -> Linearised:
        """Fit the points."""

    def findings(self, review: Review) -> list[Finding]:
        """What the fit finds wrong with the present series."""

    def attained(self, review: Review) -> list[Attained]:
        """What the reduction of these points will give."""


def review_points(model: Model, evidence: Evidence) -> Review:
    """Fit, and hold each point of the present series against the others."""
    m, count = model.linearise(evidence), len(evidence.series)
    read = np.hstack([m.smooth, m.instruments])
    points = Observations(
        m.measured - m.base[:count], m.noise[:count], read[:count], m.rough[:count]
    )
    t, used, suspect = evidence.states[0][:count], np.ones(count, dtype=bool), None
    alike = (np.abs(t - t[:, None]) < SAME_TEMPERATURE) & (
        evidence.series == evidence.series[:, None]
    )
    repeat = np.array([point.values.get("purpose") == "repeat" for point in evidence.run.points])
    for group in dict.fromkeys(tuple(np.flatnonzero(row)) for row in alike[repeat]):
        found = np.abs(surprises(points, np.array(group)))
        used[group[np.argmax(found)]] = len(group) < 2 or found.max() < SUSPECT
    own = np.flatnonzero((evidence.series == evidence.present)[used])[-_MOST_JUDGED:]
    if used.sum() > 3 and len(own):
        found = np.abs(surprises(points.take(used), own))
        if found.max() > SUSPECT:
            # Where too few points tell which is wrong, the newest is the quickest to repeat.
            suspect = int(np.flatnonzero(used)[own[found > 0.8 * found.max()][-1]])
    posterior = fit_posterior(points.take(used))
    value, uncertainty = posterior.predict(np.hstack([m.smooth, 0 * m.instruments]), m.rough)
    if not np.isfinite(value + uncertainty + m.base).all():
        raise ArithmeticError("the model has no value for some states")
    return Review(evidence, m, points, used, posterior, m.base + value, uncertainty, suspect)

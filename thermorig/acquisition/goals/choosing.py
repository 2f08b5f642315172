"""The temperatures at which the present series should still be measured."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from thermorig.acquisition.goals.information import Pace, pick_states, spread_states
from thermorig.acquisition.goals.review import Review

FEWEST = 3
"""Temperatures for each series."""
_SHARP = 6.0
"""A series can test the model if its usual scatter is so many times less than the goal allows."""
_MARGIN = 0.1
"""In ln p, kept below the rig's limit."""


@dataclass(frozen=True)
class Choice:
    """A temperature, with what it is for and why it was chosen."""

    temperature: float
    purpose: str
    reason: str
    hold: float = 0.0


@dataclass(frozen=True)
class Route:
    """The choices in the order in which they are reached. Empty when the series is complete."""

    choices: list[Choice]
    obstacle: str = ""
    """Why these choices will not meet the goal, if they will not."""
    uncovered: bool = False
    """Whether part of the range stays unmeasured. A model is not trusted to stand in for that."""


def nearest(candidates: Sequence[float], temperatures: Collection[float]) -> list[int]:
    """The candidates at which these points were taken."""
    return [int(np.abs(np.subtract(candidates, kelvin)).argmin()) for kelvin in temperatures]


def _can_test(review: Review) -> bool:
    """Whether the present series would show a wrong model, or no later one will do better."""
    evidence, model = review.evidence, review.model
    own, *later = (
        np.median(model.noise[evidence.wanted(n)])
        for n in range(evidence.present, len(evidence.labels))
    )
    return bool(own <= max(model.allowed.min() / _SHARP, 1.3 * min(later, default=np.inf)))


def plan_route(
    review: Review,
    pace: Pace,
    here: float,
    home: float,
    failed: Collection[float],
    most: int,
    far_first: bool,
) -> Route:
    """Cover the range, and then add what brings the goal nearest for each hour.

    Parameters
    ----------
    here, home : the bath's setpoint, and where it must be at the end of the series.
    failed : temperatures that gave no point.
    most : how many points may still be taken.
    far_first : whether to heat to the top at once, and take the other points on the way back.
    """
    evidence, (lowest, highest) = review.evidence, review.model.within
    candidates, rows = evidence.temperatures.tolist(), evidence.wanted(evidence.present)
    value, u, t = review.value[rows], review.uncertainty[rows], evidence.states[0]

    def measured(series: int) -> list[int]:
        return nearest(candidates, t[: len(review.used)][review.used & (evidence.series == series)])

    done, refused = measured(evidence.present), nearest(candidates, failed)
    able = ((lowest < value + 2 * u) & (value < highest - _MARGIN)) | np.isin(range(len(u)), done)
    allowed = [n for n in np.flatnonzero(able).tolist() if n not in refused]
    standards = np.flatnonzero(review.model.is_standard).tolist()
    earlier = [measured(n) for n in range(evidence.present) if n not in standards]
    tested = any(len(set(own)) >= review.model.to_test for own in earlier)
    testing = evidence.present in standards or (not tested and _can_test(review))
    # A calibration is surest at the temperatures of its standards, so the others go there too.
    calibrated = {at for n in standards if n < evidence.present for at in measured(n)}
    spread = sorted(calibrated.intersection(allowed).difference(done))
    count, others = review.model.to_test if testing else FEWEST, [n for own in earlier for n in own]
    spread = [*spread, *spread_states(allowed, done + spread, count, others)][:most]

    def seconds(states: Sequence[int]) -> float:
        return pace.tour(here, [candidates[n] for n in states], home)

    # Every later series will be measured at its ends and its middle at least.
    later = range(evidence.present + 1, len(evidence.labels))
    sure = [int(evidence.wanted(n)[at]) for n in later for at in (0, len(rows) // 2, -1)]
    knowledge = review.knowledge().after(sure).only(rows)
    picks = pick_states(knowledge, allowed, seconds, spread, most - len(spread))
    choices = {
        n: Choice(candidates[n], "goal", "it is an end of the range")
        if n in (allowed[0], allowed[-1])
        else Choice(candidates[n], "spread", "the model needs points between the ends to be tested")
        for n in spread
    }
    left = knowledge.after(spread).ratios.max()
    for pick in picks:
        reason = (
            f"the uncertainty would stay at {left:.0%} of the goal's, and this point removes the "
            f"most of the excess for its time: {pick.gain:.0%} in {pick.seconds / 60:.0f} min"
        )
        choices.setdefault(pick.state, Choice(candidates[pick.state], "goal", reason))
    obstacle = ""
    if knowledge.after([*spread, *(pick.state for pick in picks)]).ratios.max() > 1:
        obstacle = "no further point would help enough: the instruments are too uncertain"
        if len(spread) + len(picks) >= most:
            obstacle = "it would take more than max_points"
    if uncovered := len(allowed) < len(candidates):
        obstacle = "part of the range is beyond the rig's limits, or gave no stable point"
    stops = [candidates[n] for n in choices]
    # The long step tests best for a slow process, and a bath arrives sooner as it cools.
    start = max(stops) if far_first and home <= here < min(stops, default=here) else here
    order = nearest(candidates, pace.order(start, stops, home))
    route = [choices[n] for n in order]
    safe = [n for n in allowed if value[n] + 3 * u[n] < highest - _MARGIN / 2 or n in done]
    if order and order[0] not in safe:
        step = min(safe or done, key=lambda n: abs(n - order[0]))
        reason = "the next point might pass the rig's pressure limit, and this one cannot"
        route = [] if step in done else [Choice(candidates[step], "goal", reason), *route]
        if not route:
            obstacle, uncovered = "part of the range may be beyond the rig's limits", True
    return Route(route, obstacle, uncovered)

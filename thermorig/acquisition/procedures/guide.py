"""Choosing each next state: by the grid or for a goal, with the checks that fall due between."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import numpy as np

from thermorig.acquisition.approach.steering import Approach
from thermorig.acquisition.checks.drift import SAME_TEMPERATURE, Drift, fit_drift, hold_to_see
from thermorig.acquisition.checks.static_cell import column
from thermorig.acquisition.engine.resuming import passed
from thermorig.acquisition.engine.session import Session
from thermorig.acquisition.goals.choosing import Choice, plan_route
from thermorig.acquisition.goals.information import Pace
from thermorig.acquisition.goals.live_fit import LiveFit
from thermorig.acquisition.goals.review import Finding, Model, Review
from thermorig.acquisition.procedures.procedure import COOLING, HEATING, SteppedPlan
from thermorig.acquisition.procedures.stepping import (
    Series,
    State,
    leave_out_passed,
    withdraw_point,
)
from thermorig.runs.run import Point
from thermorig.statistics.grouping import clusters

_MOST_REPEATS = 2
_USUAL_SETTLING = 1200.0
_SLOW_HOLD = 1800.0
"""Seconds in which a slow process shows that it goes on, where it has spoilt a closure."""


@dataclass
class _Progress:
    """One series, with every state that it has been given."""

    series: Series
    states: list[State]
    closed: bool = False
    withdrawn: set[str] = field(default_factory=set)
    """The states whose points were taken too early."""
    _restart: int = 0

    def had(self, purpose: str) -> list[float]:
        """The temperatures of such states. Once a point is withdrawn, the count starts again."""
        return [s.temperature for s in self.states[self._restart :] if s.purpose == purpose]

    def withdraw(self, step: str) -> None:
        self.withdrawn.add(step)
        self._restart = len(self.states)


class Guide:
    """A chooser for `step_through`. It stores each choice, so a resumed run takes it up again."""

    def __init__(
        self,
        session: Session,
        plan: SteppedPlan,
        series: Sequence[Series],
        model: Model,
        approach: Approach,
    ) -> None:
        self._session, self._plan, self._model, self._approach = session, plan, model, approach
        self._goal, self._checks = plan.goal, plan.further_checks
        self._all = [_Progress(one, [] if plan.goal else plan.states(one)) for one in series]
        self._curve_of = {s.name: one.series.curve for one in self._all for s in one.states}
        low, high = min(plan.levels), max(plan.levels)
        shown = plan.goal.candidates if plan.goal else np.linspace(low, high, 13).tolist()
        labels = list(dict.fromkeys(one.curve for one in series))
        self._fit = LiveFit(session, model, labels, self._curve_of, shown, bool(plan.goal))
        self._pending: State | None = None
        self._told: set[tuple[str, str]] = set()
        self._faults: list[str] = []
        self._concluded = False
        self._recall()

    def _recall(self) -> None:
        """Take up what an earlier sitting chose and found."""
        session, done = self._session, self._session.status.done
        by_label = {one.series.label: one for one in self._all}
        for event in session.previous.events if session.previous else ():
            data, one = event.data, by_label.get(str(event.data.get("series")))
            if one and event.kind == "choice":
                done.update([self._pending.name] if self._pending else [])
                choice = Choice(data["T_K"], data["purpose"], data["reason"], data["hold_s"])
                self._pending = self._add(one, choice)
            elif one and event.kind == "series":
                one.closed = True
            elif one and "withdrawn" in data:
                one.withdraw(data["withdrawn"])
            elif one and data.get("failed"):
                self._note(one, data["check"])
        gone = passed(session.previous)
        leave_out_passed(session, [s for one in self._all for s in one.states])
        for one in self._all:
            one.closed |= one.series.filling in gone
            if not self._goal and any(state.name not in done for state in one.states):
                one.closed = False  # a point that was skipped gets another chance

    def __call__(self) -> State | None:
        if self._pending and self._pending.name not in self._session.status.done:
            return self._pending
        for one in (one for one in self._all if not one.closed):
            if state := self._next_in(one):
                return state
            self._close(one)
        if self._goal and not self._concluded:
            self._concluded = True
            self._conclude()
        return None

    def _points(self, one: _Progress) -> list[tuple[int, Point]]:
        names = {state.name for state in one.states} - one.withdrawn
        return [(n, point) for n, point in self._fit.points() if point.evidence["step"] in names]

    def _setpoint(self, one: _Progress, point: Point) -> float:
        return next(s.temperature for s in one.states if s.name == point.evidence["step"])

    def _next_in(self, one: _Progress) -> State | None:
        self._withdraw_early(one)
        if state := self._other_pressure(one):
            return state
        points, done = self._points(one), self._session.status.done
        review = self._fit.review(one.series.curve) if points else None
        for finding in self._fit.findings(review) if review else ():
            if finding.failed:
                self._report(one, finding)
        here = self._here(one)
        drift = self._drift(one, review)
        # Where the whole series drifts, no one point is to blame.
        repeat = self._suspect(one, review) if review and not (drift and drift.doubtful) else None
        if repeat and repeat.temperature == here:
            return self._choose(one, [repeat])
        if planned := next((s for s in one.states if s.name not in done), None):
            return planned
        ending = one.had("closure") or one.had("leak")
        route = self._route(one, review, here) if self._goal and not ending else []
        route = route or self._made_up_for(one, here) or self._leak_test(one, here)
        closure = self._closure(one) or self._second_closure(one, drift)
        return self._choose(one, [*route, *filter(None, [repeat]), *closure])

    def _same_filling(self, one: _Progress) -> list[_Progress]:
        return [other for other in self._all if other.series.filling == one.series.filling]

    def _here(self, one: _Progress) -> float:
        """The setpoint of this filling's latest point. It is the same after a resumption."""
        each = [
            (n, self._setpoint(other, point))
            for other in self._same_filling(one)
            for n, point in self._points(other)
        ]
        return max(each, default=(0, self._plan.loading))[1]

    def _withdraw_early(self, one: _Progress) -> None:
        """Points that were taken before a slow process was known may have been taken too soon."""
        for other in self._same_filling(one):
            for number, point in self._points(other):
                if self._approach.was_early(point):
                    step, reason = point.evidence["step"], "its sample had not reached equilibrium"
                    label = other.series.label
                    withdraw_point(self._session, number, reason, series=label, withdrawn=step)
                    other.withdraw(step)

    def _made_up_for(self, one: _Progress, here: float) -> list[Choice]:
        """A grid's temperatures whose points were withdrawn. A goal plans its own anew."""
        lost = {s.temperature for s in one.states if s.name in one.withdrawn and not self._goal}
        lost -= {s.temperature for s in one.states if s.name not in one.withdrawn}
        reason = "its first point was taken too early"
        return (
            [
                Choice(t, "grid", reason)
                for t in self._pace().order(here, [*lost], self._plan.loading)
            ]
            if lost
            else []
        )

    def _other_pressure(self, one: _Progress) -> State | None:
        """A pressure changes in minutes, so a goal takes all of them while the bath is there."""
        taken = {point.evidence["step"] for _, point in self._points(one)}
        last = one.states[-1] if one.states else None
        if not (self._goal and last and last.name in taken and last.purpose in ("goal", "spread")):
            return None
        for other in self._same_filling(one):
            tried = [s.temperature for s in other.states if s.name not in other.withdrawn]
            if not other.closed and last.temperature not in tried:
                reason = "the bath is at this temperature already"
                return self._choose(other, [Choice(last.temperature, last.purpose, reason)])
        return None

    def _route(self, one: _Progress, review: Review | None, here: float) -> list[Choice]:
        assert self._goal
        taken = {point.evidence["step"] for _, point in self._points(one)}
        standing = [s for s in one.states if s.name not in one.withdrawn]
        if not (tried := [s.temperature for s in standing]):
            start, end = sorted(self._goal.temperature_range, key=lambda t: abs(t - here))
            foreseen = [start, self._goal.candidates[len(self._goal.candidates) // 2], end]
            return [Choice(t, "goal", "it is the nearer end of the range") for t in foreseen]
        if review is None:
            ahead = set(self._goal.candidates[::2]) - set(tried)
            reason = "there is no fit, so the run follows an even grid"
            return [
                Choice(t, "goal", reason) for t in sorted(ahead, key=lambda t: abs(t - tried[0]))
            ]
        failed = [s.temperature for s in standing if s.name not in taken]
        most = self._goal.max_points - len(one.had("goal") + one.had("spread"))
        pace, home = self._pace(), self._plan.loading
        # A leak is waited for at the last temperature, which should then have the highest pressure.
        far_first = not self._checks.leak
        route = self._fit.attempt(
            lambda: plan_route(review, pace, here, home, failed, most, far_first)
        )
        if route is None:
            return self._route(one, None, here)
        if route.obstacle and not route.choices:
            text = f"{one.series.label} cannot reach the goal: {route.obstacle}"
            self._report(
                one, Finding("range" if route.uncovered else "obstacle", text, route.uncovered)
            )
        return route.choices

    def _pace(self) -> Pace:
        """From what is stored, and rounded, so that a resumed run comes to the same."""
        heating, cooling = (
            round(60 * self._approach.rates.fastest(up), 1) / 60 or usual
            for up, usual in ((True, HEATING), (False, COOLING))
        )
        pace, waits = Pace(heating, cooling, 0.0), []
        for one in self._all:
            t, times = (column([p for _, p in self._points(one)], c) for c in ("T_K", "time_s"))
            waits += [
                times[n + 1] - times[n] - pace.seconds(t[n : n + 2].tolist())
                for n in range(len(t) - 1)
            ]
        return replace(pace, settling=300 * max(1, round(median(waits or [_USUAL_SETTLING]) / 300)))

    def _suspect(self, one: _Progress, review: Review) -> Choice | None:
        """A point that the others contradict is repeated once. The repeat may refute it."""
        own = dict(self._points(one))
        for number in np.array(self._fit.numbers)[~review.used].tolist():
            if number in own:
                text = (
                    f"{one.series.label}: point {number} is contradicted by the other points and "
                    "by another at its temperature. Consider excluding it with thermorig amend"
                )
                self._report(one, Finding(f"point {number}", text, True, {"point": number}))
        if review.suspect is None or (number := self._fit.numbers[review.suspect]) not in own:
            return None
        kelvin, repeats = self._setpoint(one, own[number]), one.had("repeat")
        if not self._checks.repeat_suspects:
            text = f"{one.series.label}: point {number}, at {kelvin:.2f} K, is far from the fit"
            self._report(one, Finding(f"suspect {number}", text))
        elif kelvin not in repeats and len(repeats) < _MOST_REPEATS:
            return Choice(kelvin, "repeat", f"point {number} is far from what the others foretell")
        return None

    def _closure(self, one: _Progress) -> list[Choice]:
        points = [point for _, point in self._points(one)]
        if not self._checks.closure or one.had("closure") or not points:
            return []
        if np.ptp(column(points, "T_K")) < SAME_TEMPERATURE and not self._goal:
            return []
        reason = "the first temperature must give the same again"
        return [Choice(self._setpoint(one, points[0]), "closure", reason)]

    def _second_closure(self, one: _Progress, drift: Drift | None) -> list[Choice]:
        """One that is in doubt is taken again. If the signal lags, that is after a wait."""
        points = [point for _, point in self._points(one)]
        if len(one.had("closure")) != 1 or not (drift and drift.doubtful):
            return []
        if points[-1].evidence["step"] != one.states[-1].name:
            return []
        role = next(r for r in ("pressure", "period", "density")[::-1] if r in points[-1].evidence)
        before, last = (point.evidence[role]["mean"] for point in points[-2:])
        lags = drift.significant and drift.rate * (before - last) > 0
        reason = "the closure is in doubt" + ", and the sample may be slow" * lags
        return [Choice(one.had("closure")[0], "closure", reason, _SLOW_HOLD * lags)]

    def _unrefuted(self, one: _Progress, review: Review | None) -> list[Point]:
        refuted = np.array(self._fit.numbers)[~review.used].tolist() if review else []
        # A first point that later ones contradict is just what a leak looks like.
        return [p for row, (n, p) in enumerate(self._points(one)) if not row or n not in refuted]

    def _drift(self, one: _Progress, review: Review | None) -> Drift | None:
        points = self._unrefuted(one, review)
        times, t = column(points, "time_s"), column(points, "T_K")
        if not points or len(clusters(t, SAME_TEMPERATURE)) == len(points):
            return None
        every = [point for _, point in self._fit.points()]
        return self._fit.attempt(
            lambda: fit_drift(times, t, *self._model.repeatability(points, every))
        )

    def _leak_test(self, one: _Progress, here: float) -> list[Choice]:
        """Where the closure alone could miss the stated leak, hold the last temperature first."""
        points, leak = [point for _, point in self._points(one)], self._checks.leak
        if not (leak and points) or one.had("leak") or one.had("closure"):
            return []
        logs, sigma = self._model.repeatability(points, [p for _, p in self._fit.points()])
        pace, (first, last) = self._pace(), column([points[0], points[-1]], "time_s")
        back = pace.seconds([here, self._setpoint(one, points[0])]) + pace.settling
        pressure = float(np.exp(logs[-1]))
        at_first = float(sigma[0]) if self._closure(one) else np.inf
        hold = hold_to_see(leak.at(pressure) / pressure, sigma[-1], at_first, last - first + back)
        reason = f"the stated leak needs a wait of {hold / 60:.0f} min to be seen"
        return [Choice(here, "leak", reason, hold)] if hold else []

    def _add(self, one: _Progress, choice: Choice) -> State:
        state = one.series.state(choice.temperature, choice.purpose, one.states)
        one.states.append(state := replace(state, hold=choice.hold))
        self._curve_of[state.name] = one.series.curve
        return state

    def _choose(self, one: _Progress, route: Sequence[Choice]) -> State | None:
        """Take the first of these choices. The others only serve to tell the time that is left."""
        if not route:
            return None
        session, first = self._session, route[0]
        self._pending = state = self._add(one, first)
        session.event(
            "choice",
            f"Next is {state.name}, as {first.reason}",
            series=one.series.label,
            T_K=first.temperature,
            purpose=first.purpose,
            reason=first.reason,
            hold_s=first.hold,
        )
        ahead = list(one.states)
        for choice in route[1:]:
            ahead.append(one.series.state(choice.temperature, choice.purpose, ahead))
        rounds = [
            ahead
            if other is one
            else other.states
            if other.closed
            else self._plan.foreseen(other.series)
            for other in self._all
        ]
        steps = (
            step for states in rounds if states for step in self._plan.series(session.rig, states)
        )
        session.status.expected = {step.name: step.seconds for step in steps}
        return state

    def _close(self, one: _Progress) -> None:
        """Say what the checks found, while the sample is still in the apparatus."""
        one.closed, points = True, self._points(one)
        review = self._fit.review(one.series.curve) if points else None
        drift, own = self._drift(one, review), self._unrefuted(one, review)
        closure = self._model.closure(one.series.label, drift, own) if drift else None
        for finding in filter(None, [closure, *(self._fit.findings(review) if review else [])]):
            if finding.failed or self._plan.checks or self._goal:
                self._report(one, finding)
        self._session.event("series", f"{one.series.label} is complete", series=one.series.label)

    def _note(self, one: _Progress, check: str) -> None:
        self._told.add((one.series.label, check))
        if not check.startswith("point"):  # the reduction leaves out such a point, or misfits
            self._faults.append(f"the {check} check of {one.series.label} failed")

    def _report(self, one: _Progress, finding: Finding) -> None:
        session, label = self._session, one.series.label
        if (label, finding.check) in self._told:
            return
        self._told.add((label, finding.check))
        data = {"series": label, "check": finding.check, "failed": finding.failed, **finding.data}
        session.event("warning" if finding.failed else "check", finding.text, **data)
        if finding.failed:
            self._note(one, finding.check)
            session.events.notify("alarm", finding.text)

    def _conclude(self) -> None:
        session = self._session
        empty = [f"{one.series.label} has no points" for one in self._all if not self._points(one)]
        verdict = self._fit.verdict([*self._faults, *empty])
        session.event("goal", verdict.text, **verdict.data)
        session.events.notify("end", verdict.text)
        if verdict.failed:  # as a warning, it goes into every result from this run
            session.event("warning", "The goal of this run was not met")

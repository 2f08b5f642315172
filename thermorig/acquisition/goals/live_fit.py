"""The run's points, refitted after each new one, and what is told of that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from typing import TypeVar

import numpy as np

from thermorig.acquisition.engine.session import Session
from thermorig.acquisition.goals.background import Background, CalculationError
from thermorig.acquisition.goals.review import Evidence, Finding, Model, Review, review_points
from thermorig.acquisition.goals.verdict import judge_goal
from thermorig.core.provenance import Origin
from thermorig.runs.run import Point, Run

T = TypeVar("T")

_RECENT = 8
"""Samples that are fitted together where no goal needs them all."""


class LiveFit:
    """Fits in the background. Whatever goes wrong there costs the run nothing but the fit.

    Parameters
    ----------
    labels : of every curve, in the order of measuring.
    curve_of : the label that each step belongs to. It may grow during the run.
    temperatures : at which the curves are judged.
    whole : whether the curves still to be measured take part.
    """

    def __init__(
        self,
        session: Session,
        model: Model,
        labels: Sequence[str],
        curve_of: Mapping[str, str],
        temperatures: Sequence[float],
        whole: bool,
    ) -> None:
        self._session, self._model, self._labels, self._curve_of = session, model, labels, curve_of
        self._temperatures, self._whole = np.array(temperatures), whole
        self._background, self._told = Background(session), False
        self._last: tuple[tuple[str, list[int]], Review | None] = (("", []), None)
        self.numbers: list[int] = []
        """Of the points in the latest fit, as the run file counts them."""
        self.failure = ""

    def points(self) -> list[tuple[int, Point]]:
        """Each point that stands, with its number."""
        return [
            (n, point)
            for n, point in enumerate(self._session.points, 1)
            if point.evidence.get("step") in self._curve_of
            and point.values.get("excluded") != "true"
        ]

    def attempt(self, work: Callable[[], T]) -> T | None:
        """The result of a calculation, or None if it fails or is slow."""
        try:
            return self._background(work)
        except CalculationError as error:
            self.failure = str(error)
            if not self._told:
                self._told = True
                text = (
                    f"The points could not be fitted ({error}). The run goes on by its plain plan"
                )
                self._session.event("notice" if self._whole else "fit", text)
            return None

    def review(self, label: str) -> Review | None:
        """The fit to the points so far, with this curve as the present one."""
        if self._last[0] != (key := (label, [n for n, _ in self.points()])):
            found = self.attempt(partial(review_points, self._model, self._evidence(label)))
            self._last = key, found
            if found:
                self._show(found, [found.evidence.present])
        return self._last[1]

    def _evidence(self, label: str) -> Evidence:
        session, points = self._session, self.points()
        own = [self._curve_of[point.evidence["step"]] for _, point in points]
        labels = list(self._labels)
        if not self._whole:
            # A densimeter's standards are needed however long ago they were measured.
            kept = {
                c
                for c, (_, p) in zip(own, points, strict=True)
                if p.values.get("role") == "standard"
            }
            kept |= set(list(dict.fromkeys([label, *reversed(own)]))[:_RECENT])
            labels = [one for one in labels if one in kept]
        rows = [row for row, curve in enumerate(own) if curve in labels]
        self.numbers = [points[row][0] for row in rows]
        origin = Origin(session.path.name, "", simulated=session.status.simulated)
        metadata = {"started_utc": date.today().isoformat(), **session.metadata}
        run = Run(session.path, origin, "finished", metadata, {}, (), ())
        return Evidence(
            replace(run, points=tuple(points[row][1] for row in rows)),
            np.array([labels.index(own[row]) for row in rows], dtype=np.intp),
            labels,
            labels.index(label),
            self._temperatures,
        )

    def _show(self, review: Review, series: Sequence[int]) -> None:
        curves = [review.curve(number) for number in series]
        last = curves[-1]
        residuals, unit = np.array(last["residuals"]), last["unit"]
        text = (
            f"{last['series']}: {len(residuals)} point{'s' * (len(residuals) != 1)}, "
            f"residuals {np.sqrt(np.mean(residuals**2)):.2g} {unit} RMS, "
            f"95 % uncertainty up to {max(last['U95']):.2g} {unit}"
        )
        self._session.status.fit = {**last, "text": text}
        self._session.event("fit", text, curves=curves)

    def findings(self, review: Review) -> list[Finding]:
        """What the fit finds wrong with its present curve."""
        return self.attempt(partial(self._model.findings, review)) or []

    def verdict(self, faults: Sequence[str]) -> Finding:
        """Whether the goal is met. One that cannot be judged is not."""
        points, found = self.points(), None
        if points and (review := self.review(self._curve_of[points[-1][1].evidence["step"]])):
            self._show(review, np.unique(review.evidence.series).tolist())
            found = self.attempt(
                lambda: judge_goal(review.evidence, self._model.attained(review), faults)
            )
        cause = self.failure if points else "there are no points"
        text = f"The goal is NOT met, as it cannot be judged: {cause}"
        return found or Finding("goal", text, True, {"met": False})

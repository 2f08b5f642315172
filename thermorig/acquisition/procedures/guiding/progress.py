"""One series during a run: the states that it has been given, and the points that they gave."""

from dataclasses import dataclass, field

from thermorig.acquisition.goals.live_fit import LiveFit
from thermorig.acquisition.procedures.stepping import Series, State
from thermorig.runs.run import Point


@dataclass
class Progress:
    """`fit` knows which of the run's points still stand."""

    series: Series
    states: list[State]
    fit: LiveFit
    closed: bool = False
    withdrawn: list[State] = field(default_factory=list)
    """The states whose points were taken too early."""
    _restart: int = 0

    @property
    def standing(self) -> list[State]:
        """The states that have not been withdrawn."""
        return [state for state in self.states if state not in self.withdrawn]

    @property
    def numbered(self) -> dict[int, Point]:
        """Its points, by their numbers in the run."""
        names = {state.name for state in self.standing}
        return {n: point for n, point in self.fit.points() if point.evidence["step"] in names}

    @property
    def points(self) -> list[Point]:
        """Its points, in the order in which they were taken."""
        return list(self.numbered.values())

    def gave_point(self, state: State) -> bool:
        """Whether a point stands for this state."""
        return any(point.evidence["step"] == state.name for point in self.points)

    def setpoint(self, point: Point) -> float:
        """The temperature that a point was planned at."""
        return next(s.temperature for s in self.states if s.name == point.evidence["step"])

    def had(self, purpose: str) -> list[float]:
        """The temperatures of such states. Once a point is withdrawn, the count starts again."""
        return [s.temperature for s in self.states[self._restart :] if s.purpose == purpose]

    def withdraw(self, step: str) -> None:
        """Take back the point of this step."""
        self.withdrawn += [state for state in self.states if state.name == step]
        self._restart = len(self.states)

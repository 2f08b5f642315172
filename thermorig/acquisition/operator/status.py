"""How far a run has got, for whoever is watching."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from thermorig.acquisition.stability.rule import Verdict
from thermorig.drivers.roles import Prompt
from thermorig.runs.run import Event


@dataclass(frozen=True)
class Step:
    """One step of a plan, by the name that also marks it as done in a run file."""

    name: str
    seconds: float


def numbered(names: Iterable[str]) -> list[str]:
    """The names, with repeats told apart."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


@dataclass
class Status:
    """Written by the run and read by a display at its own pace, which so can delay nothing."""

    title: str
    simulated: bool
    now: Callable[[], float]
    latest: Callable[[], dict[str, tuple[float, float]]]
    units: dict[str, str]
    step: str = "Starting"
    waiting_for: str = ""
    prompt: tuple[int, Prompt] | None = None
    """The question that is open, with a number that no other has had."""
    verdicts: Mapping[str, Verdict] | None = None
    """While a point is settling: the latest verdict on each role."""
    paused: bool = False
    skip: bool = False
    repeat: bool = False
    undo: bool = False
    """These four are the operator's wishes, which the procedure heeds whenever it waits."""
    has_points: bool = True
    """False where a furnace follows a program of its own, so that nothing can be held or repeated."""
    repeatable: str | None = None
    """The last finished step, for as long as its sample is in the apparatus."""
    fit: Mapping[str, Any] | None = None
    """The present sample's curve and residuals, as the latest "fit" event holds them."""
    expected: dict[str, float] = field(default_factory=dict)
    done: set[str] = field(default_factory=set)
    _spent: float = 0.0
    _guessed: float = 0.0
    _last_done: float = 0.0

    def plan(self, steps: Sequence[Step], done: set[str]) -> None:
        """Take the outline, and the steps that an earlier sitting finished."""
        self.expected, self.done, self._last_done = (
            {s.name: s.seconds for s in steps},
            set(done),
            self.now(),
        )

    @property
    def count(self) -> tuple[int, int]:
        """Steps done, and steps in all."""
        return sum(name in self.done for name in self.expected), len(self.expected)

    def begin(self, step: str) -> None:
        """Name what is going on."""
        self.step, self.waiting_for = step, ""

    def complete(self) -> None:
        """Count the present step as done."""
        # A repeat, or a step that was not foreseen, says nothing about the outline's guesses.
        if self.step in self.expected and self.step not in self.done:
            self._spent += self.now() - self._last_done
            self._guessed += self.expected[self.step]
        self.done.add(self.step)
        self._last_done = self.now()

    def time_left(self) -> float | None:
        """Seconds: the outline's guesses, scaled by how those so far turned out."""
        pending = [seconds for name, seconds in self.expected.items() if name not in self.done]
        if not pending:
            return None
        # One step's worth of trust in the outline keeps the first steps from swinging the estimate.
        scale = (self._spent + pending[0]) / (self._guessed + pending[0])
        return scale * sum(pending) - min(self.now() - self._last_done, 0.9 * scale * pending[0])


class Steering(Protocol):
    """Something that takes the operator's commands."""

    def typed(self, line: str) -> bool:
        """Obey a line, if it is a command."""


class Display(Protocol):
    """Something that shows a run."""

    def watch(self, status: Status, steering: Steering | None) -> None:
        """Start following `status`, and passing on what the operator types unasked."""

    def announce(self, event: Event) -> None:
        """Show an event. Called from any task, and never waits."""

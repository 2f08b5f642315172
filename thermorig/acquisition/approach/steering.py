"""The bath's way to each setpoint during a run, and what the run learns on it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, log

import numpy as np

from thermorig.acquisition.approach.bath_response import BathRates, Regulator, fit_regulator
from thermorig.acquisition.approach.cell_lag import CellLag, Signal
from thermorig.acquisition.approach.overdrive import TICK, Arrival
from thermorig.acquisition.approach.time_constant import follow, without_spikes
from thermorig.acquisition.engine.session import Session
from thermorig.acquisition.rig.rig_file import owner
from thermorig.acquisition.stability.rule import Rule
from thermorig.core.arrays import Array
from thermorig.drivers.roles import Alarm, Bath
from thermorig.errors import InstrumentError, RunStopped
from thermorig.runs.run import Point

_REFIT, _MEMORY, _LEARNED_FROM = 90.0, 24 * 3600.0, 2 * 3600.0
_TRIAL_STEP = 3.0
"""Kelvin by which the empty apparatus is warmed and cooled, to see what the bath can do."""
_UNFORESEEN = 0.06
"""A bath whose model misses its readings by more kelvin than this is not overdriven."""
_CALM = 0.015
"""Kelvin from the setpoint within which a bath has arrived."""
_LONGEST_DRIVE = 5.0
"""Time constants, of cell and bath together, after which what is left is only noise."""
_TRIMMING = (30.0, 60.0, 90.0)
"""Seconds over which the null is trimmed and the gauge read, once the rule is met."""
_EARLY = 3.0
"""A point is taken again if it had so many times more to go than the rule allows."""
_WORTH_TELLING = 600.0
_CLEARANCE = 0.5
"""Kelvin that are kept from the end of a range, for the bath's own overshoot."""
_SURE_PRESSURE = 0.9


class Approach:
    """Sets the bath. If it is `learning`, a task of its own also follows each step.

    That task only ever leads the bath back to the setpoint, so a procedure that waits for the
    operator leaves nothing overdriven.

    Parameters
    ----------
    overdrive : kelvin by which the bath may be driven past a setpoint.
    """

    def __init__(self, session: Session, rule: Rule, overdrive: float, learning: bool) -> None:
        self._session, self._rule, self._most = session, rule, overdrive
        self._channel = session.rig.roles["bath"]
        self.learning = learning and not session.rig.instrument(self._channel).driver.typed
        self.rates, self._cell = BathRates(), CellLag()
        self._regulator: Regulator | None = None
        self._signal: Signal | None = None
        self._bath = np.empty((0, 2))
        self._setpoints: list[tuple[float, float]] = []
        self._steps: list[float] = []
        """When each began."""
        self._filled = self._fitted = self._excess = self._size = 0.0
        self._sign, self._driven_since, self._arrived = 0, inf, False
        self._told: set[str] = set()
        self._turn = threading.RLock()
        if self.learning:
            if session.previous and self._channel in session.previous.traces:
                before = session.previous.traces[self._channel].readings
                self.rates.learn(np.column_stack([before["time_s"], before["value"]]))
            session.spawn("approach", self._work)

    def set(self, kelvin: float, signal: Signal | None = None) -> None:
        """Send the bath to a temperature. The cell's lag is learned from the `signal`."""
        session = self._session
        if not self.learning:
            session.set_bath(kelvin)
            return
        with self._steering():
            self._signal = signal or self._signal
            if kelvin == session.setpoint:
                session.setpoint_changed = session.clock.now()
            else:
                self._begin_step(kelvin)
            # It says better than the last point's wait how slow the cell is.
            if lag := self._cell.latest:
                session.least_wait = min(max(lag.seconds, lag.slow_seconds), self._rule.timeout / 4)

    def _begin_step(self, kelvin: float) -> None:
        session = self._session
        self._read()
        if self._steps:
            self.rates.learn(self._recent(0.0)[0])
            self._refit()
            self._learn_regulator()
        self._cell.new_step()
        start, asked = session.setpoint or kelvin, session.clock.now()
        session.set_bath(kelvin)
        self._steps.append(asked)
        self._setpoints.append((asked, kelvin))
        self._sign, self._size = (
            int(np.sign(kelvin - start)) * bool(self._most),
            abs(kelvin - start),
        )
        self._fitted, self._excess, self._driven_since, self._arrived = asked, 0.0, inf, False

    def opening(self) -> None:
        """The apparatus is to be opened, so its signal says nothing until the next `set`."""
        self._signal = None

    def new_filling(self) -> None:
        """Another sample has another heat capacity, and its signal starts afresh."""
        with self._steering():
            self._cell.new_filling()
            self._arrived = True
            self._told.discard("slow")
            self.signal_jumped()

    def signal_jumped(self) -> None:
        """The operator has changed something that the signal follows, such as a tube's pressure."""
        self._filled = self._session.clock.now()

    def release(self) -> None:
        """Put the bath at its setpoint now."""
        with self._steering():
            self._release()

    def try_the_bath(self, loading: float, highest: float) -> None:
        """Before the first filling, warm the bath a little, to see how fast it cools to `loading`."""
        session, warm = self._session, min(loading + _TRIAL_STEP, highest)
        if not (self.learning and self._most) or self.rates.sure(False, loading):
            return
        session.status.begin("Trying how fast the bath is")
        self.set(warm)
        deadline = session.clock.now() + 900.0
        while (session.history.recent(self._channel) or 0.0) < warm - 1:
            if session.clock.now() > deadline:
                break
            session.sleep(10.0)

    def cell_is_within(self, kelvin: float) -> bool | None:
        """Whether the learned lag puts the cell so near to the setpoint. None if it is not known."""
        bath, lag, target = self._bath, self._cell.expected, self._session.setpoint
        if not (lag and target and len(bath)):
            return None
        driving = self._driven_since < inf and not self._arrived
        if driving and abs(bath[-1, 1] - target) > 10 * _CALM:
            return False  # ending the overdrive now would cost the next point more time
        slowest = lag.seconds * (1.05 + 2 * lag.uncertainty)
        return bool(abs(follow(bath, slowest)[-1] - target) < kelvin)

    def complaint(self) -> str:
        """Why no point may be taken yet, if the learned lag knows of a reason."""
        signal, now = self._signal, self._session.clock.now()
        if not (signal and (value := self._session.history.recent(signal.channel()))):
            return ""
        self._read()
        bath = self._bath
        if signal.read_last and len(bath):  # what counts is where all will be after the trim
            rest = bath[-1, 1] if self._driven_since == inf else self._session.setpoint
            bath = np.vstack([bath, [[now + ahead, rest] for ahead in _TRIMMING]])
        if (behind := abs(self._behind(bath))) <= self._near_enough(value):
            self._arrived |= bool(self._cell.expected)  # nothing may move while a point is taken
            # A line that moves in steps hides a slow process in a short tail.
            spare = now - self._session.setpoint_changed < 0.6 * self._rule.timeout
            watching = signal.trim and self._cell.held and not self._cell.watched_long and spare
            return "a slower process to show, as this is the first step" if watching else ""
        return f"the cell, which is about {1e3 * behind:.0f} mK behind the bath"

    def evidence(self) -> dict[str, float]:
        """For a point that has just ended: by how much its cell was colder than its bath."""
        if not self._cell.expected:
            return {}
        self._read()
        return {"cell_behind_K": self._behind(self._bath)}

    def was_early(self, point: Point) -> bool:
        """Whether a slow process, which is known now, had far to go at a point of this filling."""
        lag, signal = self._cell.expected, self._signal
        if not (lag and lag.slow_share and signal):
            return False
        read = point.evidence[signal.role]
        behind = self._behind(self._bath[self._bath[:, 0] <= read["end_s"]])
        return abs(behind) > _EARLY * self._near_enough(read["mean"])

    def _behind(self, bath: Array) -> float:
        """Kelvin by which the signal is behind, at a point that ends with these rows of the bath."""
        lag, signal, dwell = self._cell.expected, self._signal, self._rule.dwell
        if not (lag and signal and len(bath) > 1):
            return 0.0
        last = bath[:, 0] >= bath[-1, 0] - dwell
        # The thermometer is in the bath, so what counts is how far the cell is from the bath.
        cell = bath[:, 1] - lag.lags(bath)
        return float(bath[last, 1].mean() - (cell[-1] if signal.read_last else cell[last].mean()))

    def _near_enough(self, value: float) -> float:
        """Kelvin that the rule allows the signal to have left, or that the bath's display hides."""
        lag, signal = self._cell.expected, self._signal
        if not (lag and signal and lag.per_kelvin):
            return inf
        hidden = min(self._session.history.repeats[self._channel].smallest_change, 0.1) / 4
        return max(signal.allowed(value) / abs(lag.per_kelvin * value), hidden)

    @contextmanager
    def _steering(self) -> Iterator[None]:
        self._session.clock.acquire(self._turn)
        try:
            yield
        finally:
            self._turn.release()

    def _work(self) -> None:
        clock, ending = self._session.clock, self._session.ending
        while not ending.is_set():
            clock.sleep(TICK - clock.now() % TICK + 0.5, ending)
            try:
                with self._steering():
                    self._read()
                    if clock.now() - self._fitted >= _REFIT * (1 if self._urgent() else 6) - 5:
                        self._refit()
                    self._drive()
            except RunStopped:  # the rig is being made safe
                return

    def _urgent(self) -> bool:
        """Whether the bath is arriving, and the lag is not yet known well."""
        lag, target = self._cell.expected, self._session.setpoint
        near = bool(target and len(self._bath) and abs(self._bath[-1, 1] - target) < 6)
        known = lag and (lag.uncertainty < 0.001 or self._cell.held > 3 * lag.seconds)
        return near and not (known and self._cell.watched_long)

    def _read(self) -> None:
        last = self._bath[-1, 0] if len(self._bath) else -inf
        # The newest reading is judged again once it has a successor.
        new = without_spikes(self._session.history.since(self._channel, last - 10 * TICK))
        if len(new) > 1:
            old = self._bath[(self._bath[:, 0] < new[1, 0]) & (self._bath[:, 0] > last - _MEMORY)]
            self._bath = np.concatenate([old, new[1:]])

    def _recent(self, seconds: float) -> tuple[Array, Array]:
        """The readings and setpoints of the present step, and of those that began so recently."""
        since = self._session.clock.now() - seconds
        start = next((time for time in self._steps if time > since), self._steps[-1])
        self._setpoints = [one for one in self._setpoints if one[0] > min(start, since) - _MEMORY]
        setpoints = np.array([one for one in self._setpoints if one[0] >= start])
        return self._bath[max(int(np.searchsorted(self._bath[:, 0], start)) - 1, 0) :], setpoints

    def _refit(self) -> None:
        session, signal = self._session, self._signal
        self._fitted = session.clock.now()
        if signal is None or len(self._bath) < 2:
            return
        readings = session.history.since(signal.channel(), max(self._steps[-1], self._filled))
        self._cell.refit(self._bath, readings, signal)
        if (lag := self._cell.expected) and lag.slow_seconds > _WORTH_TELLING:
            text = (
                f"The sample follows the bath in {lag.seconds / 60:.1f} min, but a second process "
                "is much slower. Each point will wait for it"
            )
            self._tell("slow", text, seconds=lag.seconds, slow_seconds=lag.slow_seconds)

    def _tell(self, topic: str, text: str, **data: float) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._session.event("notice", text, **data)

    def _learn_regulator(self) -> None:
        readings, setpoints = self._recent(_LEARNED_FROM)
        seen = self.rates.fastest(True) and self.rates.fastest(False)
        if not (self._most and seen and self._cell.latest and len(readings) > 30):
            return
        try:
            self._regulator = fit_regulator(readings, setpoints, self.rates, self._regulator)
        except (ValueError, ArithmeticError):  # the run goes on with plain setpoints
            self._regulator = None
            return
        if (misfit := self._regulator.misfit) > _UNFORESEEN:
            text = (
                f"The bath is not overdriven, as its readings are foretold only to {misfit:.2f} K"
            )
            self._tell("unforeseen", text)

    def _drive(self) -> None:
        session, target = self._session, self._session.setpoint
        if not (self._sign and target):
            return
        if (arrival := self._arrival(target)) is None:
            excess = 0.0
        else:
            driven = session.clock.now() - self._driven_since
            self._arrived |= driven > _LONGEST_DRIVE * (arrival.seconds + arrival.regulator.reset)
            if self._signal and (value := session.history.recent(self._signal.channel())):
                bath, _, _, cell = np.abs(arrival.state)
                self._arrived |= bool(bath < _CALM and cell < min(self._near_enough(value), _CALM))
            most = max(min(self._most, self._room(target), self._room_in_pressure(arrival)), 0.0)
            excess = (
                min(arrival.resting_excess, most) if self._arrived else arrival.next_excess(most)
            )
        excess = max(excess, -self._size)  # braking never goes back beyond where the step began
        if self._arrived and (abs(excess) < 0.007 or self._driven_since == inf):
            self._release()
        elif round(excess, 2) != self._excess:
            self._write(round(excess, 2))

    def _arrival(self, target: float) -> Arrival | None:
        """How things stand, if enough is known to plan by."""
        bath, sign, regulator = self._bath, self._sign, self._regulator
        now, seconds = self._session.clock.now(), self._cell.surely_less
        interval = self._session.rig.instrument(self._channel).settings.interval
        fresh = len(bath) and now - bath[-1, 0] < max(4 * TICK, 2 * interval)
        if not ((seconds or self._arrived) and fresh and regulator):
            return None
        if not regulator.misfit <= _UNFORESEEN:
            return None
        seconds, holding = seconds or TICK, regulator.holding(target)
        state = regulator.track(*self._recent(0.0), now)[1]
        cell = follow(np.vstack([bath, [now + 1e-3, state[0]]]), seconds)[-1]
        back, forward = (regulator.cooling + holding, regulator.heating - holding)[::sign]
        back = min(back, 1.1 * self.rates.sure(sign < 0, target))
        state = sign * (np.r_[state, cell] - [target, holding, holding, target])
        return Arrival(regulator, seconds, state, back, forward)

    def _room(self, target: float) -> float:
        rig = self._session.rig
        spans = [rig.channels[rig.roles[role]].range for role in ("bath", "thermometer")]
        ends = [span[self._sign > 0] for span in spans if span]
        return min((self._sign * (end - target) - _CLEARANCE for end in ends), default=0.0)

    def _room_in_pressure(self, arrival: Arrival) -> float:
        """ln p rises ever more slowly with T, so a straight line from here overstates it."""
        signal, lag = self._signal, self._cell.expected
        if self._sign < 0 or signal is None or signal.highest == inf:
            return inf
        value = self._session.history.recent(signal.channel(), self._session.clock.now() - 4 * TICK)
        if not (value and lag) or value <= 0 or lag.per_kelvin <= 0:
            return 0.0
        rise = log(_SURE_PRESSURE * signal.highest / value) / lag.per_kelvin
        stale = 2 * TICK * arrival.forward  # the cell has warmed since it had that pressure
        return float(arrival.state[3] + rise - stale - _CLEARANCE)

    def _release(self) -> None:
        self._arrived = True  # if the write fails, the next look tries again
        if not self._excess or self._write(0.0):
            self._sign = 0

    def _write(self, excess: float) -> bool:
        session, name = self._session, owner(self._channel)
        bath, kelvin = session.drivers[name], (session.setpoint or 0.0) + self._sign * excess
        assert isinstance(bath, Bath)
        asked = session.clock.now()
        self._driven_since = min(self._driven_since, asked)
        try:
            with session.safety.steering(name, kelvin):
                bath.set_temperature(kelvin)
        except Alarm:
            raise
        except InstrumentError as error:
            session.event("retry", str(error))
            self._excess = inf  # either setpoint may hold, so the next is written in any case
            return False
        self._excess = excess
        self._setpoints.append((asked, kelvin))
        session.event("overdrive", f"Bath driven to {kelvin:.2f} K", T_K=kelvin)
        return True

"""The static cell during a run: charging it, adding to it, and measuring its pressure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

from thermorig.acquisition.approach.cell_lag import Signal
from thermorig.acquisition.engine.null_control import pick_gauge, start_line
from thermorig.acquisition.engine.point_columns import measured, temperature_columns
from thermorig.acquisition.engine.resuming import cut_short, last_weighing
from thermorig.acquisition.engine.session import Session
from thermorig.acquisition.procedures.loading_temperature import go_to_loading, once_at
from thermorig.acquisition.procedures.procedure import SteppedPlan
from thermorig.acquisition.procedures.stepping import Apparatus, State
from thermorig.acquisition.rig.rig_file import Rig
from thermorig.acquisition.stability.settling import settle
from thermorig.acquisition.stability.watched_quantities import Settled, Watch, describe
from thermorig.drivers.gauges.pressure_line import CONFIRM_NULL
from thermorig.drivers.manual import ask_mass, ask_weighed
from thermorig.drivers.roles import Prompt

_PER_KELVIN = 0.02
"""The least share by which a vapour pressure rises per kelvin."""
_CUT_SHORT = (
    "The run stopped during this addition. Add nothing twice: if it is in the cell already, "
    "give the mass that went in then. "
)


@dataclass(frozen=True)
class Loading:
    """How one sample gets into the cell. Masses are as planned, in kg by compound."""

    name: str
    charge: Mapping[str, float]
    """All that the cell then holds."""
    add: Mapping[str, float]
    """What is added to the sample before it. Empty for a fresh charge."""
    in_place: bool = False
    """Whether it is added at the temperature of the measurement."""


def pressure_limit(rig: Rig) -> float:
    """The highest pressure in Pa that the cell, its gauges and its controller all allow."""
    assert rig.line and rig.cell
    top = max(span[1] if (span := rig.channels[g].range) else inf for g in rig.line.gauges)
    controller = rig.channels[rig.line.controller].range if rig.line.controller else None
    return min(top, rig.cell.max_pressure or top, controller[1] if controller else top)


class StaticCell(Apparatus):
    """Keeps the running totals of what was really weighed in."""

    drifting = ("leak", "The cell probably leaks", 0.05)

    def __init__(
        self,
        session: Session,
        plan: SteppedPlan,
        loadings: Sequence[Loading],
        compounds: Sequence[str],
    ) -> None:
        super().__init__(session, plan.approach(session))
        assert session.rig.line is not None
        self._plan, self._compounds = plan, compounds
        self._loadings = {loading.name: loading for loading in loadings}
        self._by_additions = any(loading.add for loading in loadings)
        self._line = start_line(session)
        self._by_hand = session.rig.line.diaphragm and self._line.controller is None

    def prepare(self, state: State) -> None:
        loading, previous = self._loadings[state.filling], self.session.previous
        if not self.contents and (before := last_weighing(previous)):
            unchanged = before["name"] == loading.name and not cut_short(previous)
            if unchanged or loading.add:
                self._confirm(before)
        if self.contents.get("name") == loading.name:
            return
        if not loading.in_place:
            if not self.contents and not last_weighing(previous):
                self.approach.try_the_bath(self._plan.loading, max(self._plan.levels))
            go_to_loading(self.session, self._plan.loading, self._plan.stability, self.approach)
        if loading.add:
            self._add(loading)
        else:
            self._charge(loading)

    def finish(self) -> None:
        go_to_loading(
            self.session, self._plan.loading, self._plan.stability, self.approach, to_open=False
        )

    def signal(self) -> Signal | None:
        rig, limits = self.session.rig, self._plan.stability.pressure
        typed = any(rig.instrument(gauge.channel).driver.typed for gauge in self._line.gauges)
        if not limits or typed:
            return None
        trim = self._line.null_uncertainty * self._by_hand
        return Signal("pressure", self._gauge, limits, self._by_hand, trim, pressure_limit(rig))

    def _gauge(self) -> str:
        """The narrowest gauge that has been in range since the bath was last set."""
        gauges = sorted(self._line.gauges, key=lambda gauge: gauge.range[1])
        line = self.session.history.since(gauges[-1].channel, self.session.setpoint_changed)[:, 1]
        highest = line.max() if len(line) else inf
        return next((g for g in gauges if highest < 0.9 * g.range[1]), gauges[-1]).channel

    def _confirm(self, contents: Mapping[str, Any]) -> None:
        session, name = self.session, contents["name"]
        session.status.begin(f"Resuming sample {name}")
        charge = {c: contents["masses"][f"m_{c}_g"] / 1e3 for c in self._loadings[name].charge}
        trim = " trim the null," if session.rig.line and session.rig.line.diaphragm else ""
        text = f"Check that sample {name} is still in the cell,{trim} then press Enter."
        session.ask(Prompt("load", text, {"charge": charge, "name": name}))
        self.contents = contents

    def _charge(self, loading: Loading) -> None:
        """Have the cell charged, and take down what was really weighed in."""
        session = self.session
        recipe = ", ".join(f"{m * 1e3:.10g} g of {name}" for name, m in loading.charge.items())
        text = f"Charge and degas the cell for sample {loading.name} ({recipe}), then press Enter."
        with self.changing(loading.name, f"Loading sample {loading.name}"):
            text = once_at(session, self._plan.loading, text)
            session.ask(Prompt("load", text, {"charge": loading.charge, "name": loading.name}))
        weighings = _Weighings(self, loading, self._empty(loading.name))
        for name, planned in weighings.planned.items():
            session.prompts.correctable(
                partial(ask_mass, session.ask, name, planned), partial(weighings.take, name)
            )

    def _add(self, loading: Loading) -> None:
        """One prompt for each compound that is added."""
        session = self.session
        weighings = _Weighings(self, loading, self.contents["masses"])
        with self.changing(loading.name, f"Adding for sample {loading.name}"):
            for name, planned in weighings.planned.items():
                session.prompts.correctable(
                    partial(self._ask_addition, loading, name, planned, weighings),
                    partial(weighings.take, name),
                )

    def _ask_addition(
        self, loading: Loading, name: str, planned: float, weighings: "_Weighings"
    ) -> float:
        session, grams = self.session, f"{planned * 1e3:.10g}"
        if name in weighings.weighed:  # the answer is taken back, and nothing more must go in
            return ask_mass(session.ask, f"{name} added for sample {loading.name}", planned)
        text = (
            f"For sample {loading.name}, add {grams} g of {name}"
            + (" through the valve, with the cell closed" if loading.in_place else "")
            + f". Mass of {name} added, as weighed, in g (Enter keeps {grams}):"
        )
        if not loading.in_place:
            text = once_at(session, self._plan.loading, text)
        text = _CUT_SHORT * (cut_short(session.previous) == loading.name) + text
        details = {"charge": loading.charge, "name": loading.name, "add": {name: planned}}
        mass = ask_weighed(session.ask, Prompt("mass", text, details), planned)
        session.status.repeatable = None
        return mass

    def _empty(self, name: str) -> dict[str, Any]:
        """A point's columns for an empty cell. Weighings are counted for their shared errors."""
        masses: dict[str, Any] = {f"m_{c}_g": 0.0 for c in self._compounds}
        if not self._by_additions:
            return masses
        return {**masses, "loading": name, **{f"weighings_{c}": 0 for c in self._compounds}}

    def measure(self, state: State) -> None:
        session, rig, rule = self.session, self.session.rig, self._plan.stability
        assert rig.line is not None
        earlier = [point for point in session.points if point.values.get("sample") == state.filling]
        watches = self._plan.temperature_watches(rig, state.temperature, earlier)
        watches.append(
            Watch(
                "pressure",
                tuple(rig.line.gauges),
                rule.pressure,
                pick=partial(pick_gauge, self._line),
                trimmed=self._by_hand,
                follows=_PER_KELVIN,
                earlier=earlier,
            )
        )
        if rig.line.null_sensor:
            target = (0.0, 3 * self._line.null_uncertainty)
            watches.append(Watch("null", (rig.line.null_sensor,), None, target))
        settled = settle(
            session, watches, rule, CONFIRM_NULL if self._by_hand else None, self.meanwhile
        )
        if settled is None:
            if self._by_hand:  # a temperature step with nobody trimming would strain the diaphragm
                text = "That point was skipped. Trim the null, then press Enter."
                session.ask(Prompt("null", text))
            return
        sample = {"sample": state.filling, **self.contents["masses"]}
        sample |= {"purpose": state.purpose} if state.purpose else {}
        session.accept(
            {**sample, **self._columns(settled), "time_s": session.clock.now()},
            settled.evidence(rule) | self.approach.evidence(),
        )
        found = describe(settled, "temperature", "pressure")
        session.event("point", f"Sample {state.filling}: {found}")

    def _columns(self, settled: Settled) -> dict[str, float | str]:
        rig, pressure = self.session.rig, settled.verdicts["pressure"]
        imbalance = settled.verdicts["null"].mean if "null" in settled.verdicts else 0.0
        columns = {
            **temperature_columns(self.session, settled),
            **measured(rig, settled, "pressure", "p", "kPa", 1e-3, [self._line.null_uncertainty]),
            "p_kPa": (pressure.mean + imbalance) / 1e3,
        }
        if stated := rig.channels[pressure.channel].uncertainty:
            columns["u_p_gauge_kPa"] = stated.at(pressure.mean) / 1e3
        return columns


class _Weighings:
    """The masses of one loading, on top of what was in the cell `before`."""

    def __init__(self, cell: StaticCell, loading: Loading, before: Mapping[str, Any]) -> None:
        self._cell, self._name, self._before = cell, loading.name, before
        self.planned = {c: mass for c, mass in (loading.add or loading.charge).items() if mass}
        self.weighed: dict[str, float] = {}

    def take(self, compound: str, kilograms: float) -> None:
        """Take or correct one mass. Once all are known, record the totals."""
        self.weighed[compound] = kilograms
        if len(self.weighed) < len(self.planned):
            return
        masses = dict(self._before)
        for name, mass in self.weighed.items():
            masses[f"m_{name}_g"] = round(masses[f"m_{name}_g"] + 1e3 * mass, 9)
            if "loading" in masses:
                masses[f"weighings_{name}"] += 1
        self._cell.loaded(f"Sample {self._name} is in the cell", name=self._name, masses=masses)

"""A leak in the static cell, and air that degassing has left in it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermorig.acquisition.checks.drift import SURELY_SEEN, Drift, temperature_slopes
from thermorig.acquisition.goals.posterior import fit_posterior
from thermorig.acquisition.goals.review import Finding, Review
from thermorig.acquisition.stability.rule import Rule
from thermorig.core.arrays import Array
from thermorig.runs.run import Point

_STABLE = 0.3
"""The share of an instrument's uncertainty by which it may change within one series."""
_AIR_ALARM = 3.5
_OWN_LEVEL = 0.01
"""In ln p, by which a mixture may differ from the model's trend in composition."""
_ROOM = 293.15


def column(points: Sequence[Point], name: str, missing: float = 0.0) -> Array:
    """One value of each point."""
    return np.array([point.values.get(name, missing) for point in points], dtype=float)


def left_to_go(rule: Rule, pressure: float) -> float:
    """The standard uncertainty in Pa from taking a point just before it is at equilibrium."""
    limits = rule.pressure
    if limits is None:
        return 0.0
    return limits.remaining.at(pressure) / 2 if limits.remaining else limits.band.at(pressure) / 4


def cell_behind(points: Sequence[Point]) -> Array:
    """Kelvin by which the cell was colder than the bath at each point. NaN where it is not known."""
    return np.array([point.evidence.get("cell_behind_K", np.nan) for point in points])


def null_scatter(every: Sequence[Point], rule: Rule, stated: Array) -> Array:
    """How well a null repeats, in Pa, where the rig file has `stated` its whole uncertainty.

    It often repeats far better than that, and the rest is then an offset that all points share.
    The run's points show how well, as the null is trimmed once more before each is taken.
    """
    changes = [
        read["trimmed_by"]
        for read in (point.evidence["pressure"] for point in every)
        # At high pressures the change is mostly the last of the cell's approach.
        if "trimmed_by" in read and left_to_go(rule, read["mean"]) < 0.6 * stated.min()
    ]
    # The stated value counts as a quarter of a change, so that two lucky trims decide nothing.
    shown = np.sqrt((np.square(changes).sum() + stated**2 / 2) / (2 * len(changes) + 0.5))
    return np.asarray(np.clip(shown, stated / 4, stated))


def repeatability(
    points: Sequence[Point], every: Sequence[Point], rule: Rule
) -> tuple[Array, Array]:
    """ln p of one sample's points, and its standard deviation if the same state is read again.

    Errors of calibration are the same both times, so they do not count. What the cell had still
    to go is added, as far as the run knows it.
    """
    p, gauge = 1e3 * column(points, "p_kPa"), 1e3 * column(points, "u_p_gauge_kPa")
    reading = np.sqrt(np.maximum((1e3 * column(points, "u_p_kPa")) ** 2 - gauge**2, 0.0))
    reading = null_scatter(every, rule, reading)
    gauge = np.where(gauge > 0, gauge, 1e-4 * p)
    t, channels = column(points, "T_K"), np.array([point.values["p_channel"] for point in points])
    one_gauge = [len(set(channels[np.abs(t - kelvin) < 1])) == 1 for kelvin in t]
    slopes = temperature_slopes(t, np.log(p))[0]
    thermometer = np.where(slopes, slopes, 0.05) * _STABLE * column(points, "u_T_K", 0.005)
    behind = cell_behind(points)
    left = np.array([left_to_go(rule, value) for value in p]) * np.where(np.isnan(behind), 1, 0.5)
    parts = reading**2 + (np.where(one_gauge, _STABLE, 1.0) * gauge) ** 2 + left**2
    return np.log(p) + slopes * np.nan_to_num(behind), np.sqrt(parts / p**2 + thermometer**2)


def leak_finding(label: str, drift: Drift) -> Finding:
    """The closure in words: a leak, or how large a one would have been seen."""
    change, rate, u = 100 * drift.rate * drift.seconds, 36e4 * drift.rate, 36e4 * drift.uncertainty
    found = f"{label}: the pressure at one temperature changed by {change:+.3f} % in "
    found += f"{drift.seconds / 3600:.1f} h"
    data = {"rate_pct_per_h": rate, "u_rate_pct_per_h": u}
    if not drift.significant:
        text = f"{found}, which is noise. A leak of {SURELY_SEEN * u:.2g} %/h would have shown"
        return Finding("leak", text, False, data)
    cause = "" if rate < 0 else " air into it, or the sample gives off gas"
    text = f"{found}, or {rate:+.3f} ± {2 * u:.3f} %/h. The cell probably leaks{cause}"
    text += ". A sample that had not reached equilibrium can do the same"
    return Finding("leak", text, True, data)


def air_finding(review: Review, mixture: bool) -> Finding:
    """Air adds a pressure that is proportional to T, where a vapour pressure is exponential in it.

    It shows only as far as the mixture's own coefficients cannot imitate it.
    """
    evidence, used = review.evidence, review.used
    count, label = len(used), evidence.labels[evidence.present]
    p, own = np.exp(review.model.measured), evidence.series == evidence.present
    most = float(p[own].min())
    excess = own * most * evidence.states[0][:count] / _ROOM / p
    points = review.points
    # The other samples foretell a mixture too poorly to blame air for what it differs by.
    for power in range(2 * mixture):
        points = points.with_term(_OWN_LEVEL * own * evidence.scaled[:count] ** power)
    share = 0.0
    for _ in range(6):  # Gauss and Newton, since ln p is not linear in much air
        left = (1 - share * excess).clip(0.05)
        observed = points.observed + np.log(left) + share * excess / left
        fitted = fit_posterior(
            replace(points, observed=observed).with_term(excess / left).take(used)
        )
        before, share = share, float(np.clip(fitted.mean[0], 0.0, 0.9))
        if abs(share - before) < 0.02:
            break
    air, u = most * fitted.mean[0], most * float(np.linalg.norm(fitted.root[0]))
    data = {"air_kPa": air / 1e3, "u_air_kPa": u / 1e3}
    if air > _AIR_ALARM * u:
        text = (
            f"{label} seems to hold {air / 1e3:.2g} ± {2 * u / 1e3:.1g} kPa of air: its excess "
            "pressure follows T, and not the vapour pressure. Degas it again"
        )
        return Finding("air", text, True, data)
    if (least := (_AIR_ALARM + 1.65) * u) > most:
        return Finding("air", f"{label}: these points could not show air", False, data)
    text = f"{label} shows no air, but less than {least / 1e3:.2g} kPa could have been missed"
    return Finding("air", text, False, data)

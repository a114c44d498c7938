"""Helpers that several test files share."""

import re
from datetime import date, timedelta

import numpy as np

import abm

START = date(2026, 7, 1)


def day(number):
    return START + timedelta(number)


def river(overrides=None, **sections):
    """Return a scenario in which identical fish spend two days in Sound and one in Mouth."""
    stock = {"name": "run", "run_size": 20_000, "peak": day(24), "sd_days": 4}
    base = {
        "name": "river",
        "start": START,
        "days": 70,
        "areas": [{"name": "Sound", "length_km": 24}, {"name": "Mouth", "length_km": 12}],
        "stocks": [stock | {"speed_km_per_day": 12}],
    }
    return abm.Scenario.from_mapping(base | sections, overrides)


def fleet(name="nets", **keys):
    return {
        "name": name,
        "gear": "gillnet",
        "area": "Sound",
        "catch_rate": 0.1,
        "mortality": 1,
    } | keys


def assert_mean(sample, expected, *, extra_se=0.0):
    """Assert that a mean is within four Monte Carlo SEs of what it should be."""
    sample = np.asarray(sample, dtype=float)
    se = np.hypot(sample.std(axis=0, ddof=1) / np.sqrt(len(sample)), extra_se)
    error = np.abs(sample.mean(axis=0) - expected)
    assert np.all(error <= 4 * se + 1e-9), f"{sample.mean(axis=0)} is not {expected} (SE {se})"


def sentences_in(*texts):
    return len(re.findall(r"[.?!](?:\s|$)", " ".join(texts)))


def all_said(findings):
    """Return a report's words, having checked that its verdict is short and nothing is lost."""
    said, below = findings.verdict
    assert 1 <= sentences_in(*said) <= 5, said
    shown = [*said, *below, *(text for each in findings.sections for text in each.verdicts)]
    assert set(findings.verdicts) <= set(shown)
    return " ".join(findings.verdicts)


def assert_same(one, other):
    """Assert that two results hold the same numbers, to the last bit."""
    assert one.variables == other.variables
    for path in one.variables:
        np.testing.assert_array_equal(one[path], other[path], err_msg=path)


def assert_drivers_agree(scenario, seed=1):
    compiled, mesa = (
        abm.simulate(scenario, seed=seed, engine=engine, detail="events")
        for engine in ("compiled", "mesa")
    )
    assert_same(compiled, mesa)
    # Without events to log, the compiled engine takes its shortcuts.
    quick = abm.simulate(scenario, seed=seed, detail="daily")
    for path in quick.variables:
        np.testing.assert_array_equal(quick[path], mesa[path], err_msg=path)
    return compiled


def life_histories(scenario, seed=1):
    """Return the fish and event tables of one replicate."""
    results = abm.simulate(scenario, seed=seed, detail="events")
    return results.frame("fish"), results.frame("events")

"""Which estimator of a run has the least error when fish differ, and at what cost in precision?

Prints the tables of docs/guides/tagging.md, and the last table of the page on stratified
estimators. It takes about 12 core-minutes.
"""

import argparse
from typing import Any

import numpy as np

import abm
from abm.measures.cases import Cases, measures
from abm.measures.statistics import Measure
from abm.programmes.recapture.scoring import METHODS

SEINE, NET, TRAP = "stations.seine", "stations.dip net", "stations.trap"

# Witset Canyon with every assumption holding: both crews take an even share of the whole run.
SOUND = {"days": 154, f"{SEINE}.fallback": None, f"{SEINE}.catch_share": 0.126}
for _station in (SEINE, NET):
    SOUND |= {f"{_station}.trend": 0, f"{_station}.daily_cv": 0, f"{_station}.last": None}

# Every level is assumed, but for the fallback.
_CURVE = {"l50_mm": 700, "l95_mm": 968}  # the log odds rise by 1 for each SD of length
_WEEKS = ["2010-08-02", "2010-09-27"]
WORLDS: dict[str, dict[str, Any]] = {
    "All assumptions hold": {},
    "Unequal catchability": {"fish.catchability": {"cv": 0.5}},
    "Size selection": {
        f"{SEINE}.selectivity": _CURVE,
        f"{NET}.selectivity": _CURVE,
        f"{SEINE}.catch_share": 0.252,  # doubled, since the curves halve the catch
        f"{NET}.catch_share": 0.5,
    },
    "Fallback": {f"{SEINE}.fallback": {"share": 0.394, "returns": 0}},
    "Changing efficiency": {
        f"{SEINE}.catch_share_by_day": {"dates": _WEEKS, "values": [0.04, 0.28]},
        f"{NET}.catch_share_by_day": {"dates": _WEEKS, "values": [0.45, 0.08]},
    },
}
COMPARED = ["chapman", "schaefer", "pooled_darroch", "time_stratified", "huggins"]
COMPARED += ["chapman_fallback", "time_stratified_fallback"]


def witset(changes: dict[str, Any]) -> abm.Scenario:
    return abm.load("witset-canyon", SOUND).changed(changes)


def scored(scenario: abm.Scenario, names: list[str], seasons: int, seed: int) -> dict[str, Any]:
    """Return each estimator's measures, with every estimate taken as a share of its truth."""
    study = {"name": "tagging", "scenario": scenario, "estimators": names}
    results = abm.run_study(study | {"replicates": seasons, "seed": seed}, threads=1)
    found = {}
    for name in names:
        cases = results.cases(name, 0)
        found[name] = measures(Cases(*(np.divide(part, cases.truth) for part in cases)))
    return found


def percent(measure: Measure, sign: str = "") -> str:
    return f"{100 * measure.value:{sign}z.1f} ({100 * measure.se:.1f})".replace("-", "−")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def errors(seasons: int) -> None:
    found = [scored(witset(changes), COMPARED, seasons, seed=1) for changes in WORLDS.values()]
    row("Estimator", *WORLDS)
    row(*["---"] * (1 + len(WORLDS)))
    cell, shown = "{:.1f} ({:+z.1f}, {:.1f})", ("rmse", "bias", "empirical_se")
    for name in COMPARED:
        cells = (cell.format(*(100 * each[name][x].value for x in shown)) for each in found)
        row(METHODS[name].title, *(each.replace("-", "−") for each in cells))
    every = [each[name] for each in found for name in COMPARED]
    print(f"\nThe greatest SE is {max(100 * did[x].se for did in every for x in shown):.1f}.")
    print(f"At most {max(did['failure_rate'].value for did in every):.1%} of estimates failed.\n")


def flood(seasons: int) -> None:
    rivers: dict[str, dict[str, Any]] = {
        "As written": {},
        "The trap stops, but no extra fish come": {"stocks.flood migrants": None},
        "The fish come, and the trap works on": {f"{TRAP}.follows.stops_above": None},
    }
    row("The flood", "Bias", "Coverage")
    row(*["---"] * 3)
    for title, changes in rivers.items():
        (did,) = scored(abm.load("smolt-trap", changes), ["time_stratified"], seasons, 2).values()
        row(title, percent(did["bias"], "+"), percent(did["coverage"]))
    print()


def coverage(seasons: int) -> None:
    even = {f"{TRAP}.follows": None, f"{TRAP}.daily_cv": 0, f"{TRAP}.year_cv": 0}
    trap = abm.load("smolt-trap", even | {"stocks.flood migrants": None})
    shed = {"tags.floy.shedding": 0.3}
    double = {f"{SEINE}.tagging.floy_tags": 2, f"{SEINE}.tagging.second_mark": False}
    fallback = witset(WORLDS["Fallback"])
    trials = [
        ("Two stations", witset({}), ["chapman", "schaefer", "huggins"], 5),
        ("Two stations", witset({}), ["time_stratified"], 2),
        ("Two stations", witset({}), ["pooled_darroch"], 1),
        ("Size selection", witset(WORLDS["Size selection"]), ["huggins"], 5),
        ("Fallback", fallback, ["chapman_fallback", "chapman_passing"], 5),
        ("Fallback", fallback, ["time_stratified_fallback"], 2),
        ("30% of tags shed, second mark", witset(shed), ["chapman_tag_loss"], 5),
        ("30% of tags shed, two tags", witset(shed | double), ["chapman_tag_loss"], 5),
        ("One trap", trap, ["chapman", "schaefer", "huggins"], 5),
        ("One trap", trap, ["time_stratified"], 5),
        ("One trap", trap, ["pooled_darroch"], 1),
    ]
    row("Study", "Estimator", "Seasons", "Bias", "Coverage", "No estimate")
    row(*["---"] * 6)
    for title, scenario, names, times in trials:
        for name, did in scored(scenario, names, times * seasons, seed=2).items():
            cells = percent(did["bias"], "+"), percent(did["coverage"])
            row(
                title,
                f"`{name}`",
                f"{times * seasons:,}",
                *cells,
                f"{100 * did['failure_rate'].value:.1f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["errors", "flood", "coverage"])
    parser.add_argument("--seasons", type=int, default=200)
    asked = parser.parse_args()
    if "errors" in asked.parts:
        errors(asked.seasons)
    if "flood" in asked.parts:
        flood(5 * asked.seasons)
    if "coverage" in asked.parts:
        coverage(asked.seasons)


if __name__ == "__main__":
    main()

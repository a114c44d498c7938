"""The sliders that suit a scenario, and the keys that each one sets."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from abm.errors import InputError
from abm.scenario import Fleet, Scenario, Station
from abm.scenario.expected import expected_catch
from abm.scenario.fish import Trait
from abm.scenario.setbacks import Fallback


class Slider(NamedTuple):
    name: str
    group: str
    label: str
    value: float
    least: float
    most: float
    step: float


def _could_tag(scenario: Scenario, fleet: Fleet) -> bool:
    if scenario.strata or fleet.keeps == "all" or fleet.mortality == 1:
        return False
    try:
        scenario.changed({f"fleets.{fleet.name}.tagging.quota": 1})
    except InputError:  # it fishes above the test net, say
        return False
    return True


def _tagging_crews(scenario: Scenario) -> list[Fleet | Station]:
    """Return the crews that tag, or else the fleets that release fish which could carry a tag."""
    tagging = [crew for crew, _ in scenario.taggers]
    return tagging or [fleet for fleet in scenario.fleets if _could_tag(scenario, fleet)]


def _spread(name: str, trait: Trait, most: float) -> Slider:
    cv, share = trait.cv or 0.0, trait.high_share
    if trait.ratio:
        cv = (trait.ratio - 1) * math.sqrt(share * (1 - share)) / (1 - share + share * trait.ratio)
    if trait.distribution == "mixture":
        most = min(most, math.floor(20 * math.sqrt((1 - share) / share)) / 20)
    return Slider(name, "How fish differ", f"{name.capitalize()} CV", cv, 0, max(most, cv), 0.05)


def _fallbacks(scenario: Scenario) -> dict[str, Fallback]:
    at_barriers = {f"barriers.{each.name}": each.fallback for each in scenario.barriers}
    return {scenario.key_of(c): c.fallback for c in scenario.catchers if c.fallback} | at_barriers


def sliders(scenario: Scenario) -> Iterator[Slider]:
    yield _spread("catchability", scenario.fish.catchability, 2.0)
    if survey := scenario.survey:
        if not survey.catchability_by_season:
            label = "Chance of capture on pass 1"
            yield Slider("chance", "Survey", label, survey.catchability, 0.05, 0.95, 0.05)
        if survey.decline_rate is None:
            ratio, label = survey.decline_ratio or 1.0, "Decline ratio between passes"
            yield Slider("decline", "Survey", label, ratio, min(ratio, 1), max(ratio, 3), 0.1)
        return
    if not all(area.residence_days for area in scenario.areas):
        yield _spread("speed", scenario.fish.speed, 1.0)
    yield _spread("condition", scenario.fish.condition, 0.5)
    if falling := _fallbacks(scenario):
        share = next(iter(falling.values())).share
        yield Slider("fallback", "Fallback", "Share that drop back", share, 0, 0.95, 0.05)
    if fleets := _tagging_crews(scenario):
        tagging = fleets[0].tagging
        quota, share = (tagging.quota, tagging.acoustic_share) if tagging else (0, 0.0)
        if quota is None:  # start from about the tags that it will use
            quota = round(expected_catch(scenario)[scenario.catchers.index(fleets[0])].sum())
        crew = "fleet" if isinstance(fleets[0], Fleet) else "station"
        step = 10 ** max(len(str(max(quota, scenario.run_size // 50))) - 2, 0)
        most = max(3 * quota, scenario.run_size // 20, 10) // step * step
        least = min(step, quota) if scenario.mark_recapture else 0
        yield Slider("quota", "Tagging", f"Tag quota of each {crew}", quota, least, most, step)
        if any(line.reads == "acoustic" for line in scenario.receivers):
            yield Slider("acoustic", "Tagging", "Share with a transmitter", share, 0, 1, 0.01)
    if coded := [stock for stock in scenario.stocks if stock.tag_code]:
        yield Slider("loss", "Tagging", "Share of wire tags lost", coded[0].tag_loss, 0, 0.9, 0.05)


def adjusted(scenario: Scenario, moved: Mapping[str, float]) -> Scenario:
    """Return the scenario with the values of the sliders that have been moved, by name."""
    changes: dict[str, Any] = {}
    for name, value in moved.items():
        if name in ("catchability", "speed", "condition"):
            if getattr(scenario.fish, name).distribution == "fixed":
                changes[f"fish.{name}.distribution"] = "gamma"
            changes[f"fish.{name}.cv"] = value
        elif name == "chance":
            changes["survey.catchability"] = value
        elif name == "decline":
            changes["survey.decline_ratio"] = value
        elif name == "fallback":
            changes |= {f"{key}.fallback.share": value for key in _fallbacks(scenario)}
        elif name == "loss":
            changes |= {f"stocks.{s.name}.tag_loss": value for s in scenario.stocks if s.tag_code}
    for fleet in _tagging_crews(scenario):
        key = f"{scenario.key_of(fleet)}.tagging"
        if "quota" in moved:
            changes[f"{key}.quota"] = round(moved["quota"])
        if "acoustic" in moved and (fleet.tagging or "quota" in moved):
            changes[f"{key}.acoustic_share"] = moved["acoustic"]
    return scenario.changed(changes) if changes else scenario

"""Score the estimators of a test fishery and its tagging programme. All pool the seasons."""

import numpy as np

from abm import estimators
from abm.engines.tallies import Arrays
from abm.estimators import Estimate
from abm.estimators.tags import deaths_after_release, release_mortality
from abm.experiments.scoring import Target
from abm.rules.outcomes import Fate
from abm.rules.records import Array
from abm.scenario import Scenario


def _total(values: Array) -> Array:
    return values.reshape(len(values), -1).sum(axis=1)


def _from_tags(scenario: Scenario, seen: Arrays, catch: Array) -> dict[str, Estimate]:
    total = {name: _total(values) for name, values in seen.items()}
    groups = {
        name: seen[name].reshape(len(catch), -1)
        for name in ("tagged", "acoustic_tagged", "acoustic_passed")
    }
    counts = {**groups, "recovered": total["recovered"]}
    shedding = estimators.floy_shedding(
        one_tag=total["reported_with_one_tag"], two_tags=total["reported_with_two_tags"]
    )
    below, above = (
        estimators.line_efficiency(heard_at_both=total["heard_both"], heard_at_other=total[other])
        for other in ("heard_above", "heard_below")
    )
    two_lines = all(scenario.lines_beside_net())
    own_rows = two_lines and not scenario.survival_lines()  # which are all scored by reach
    full = estimators.labelle_full(**counts, shedding=None, lines=None)
    return {
        "test_fishery_catchability": estimators.labelle(**counts),
        "catchability_full_interval": full,
        "catchability_corrected": estimators.labelle_full(
            **counts, shedding=shedding, lines=(below, above) if two_lines else None
        ),
        "catchability_crude": estimators.crude_catchability(
            tagged=groups["tagged"], recovered=total["recovered"]
        ),
        "catchability_acoustic": estimators.acoustic_catchability(
            acoustic_passed=groups["acoustic_passed"],
            acoustic_recovered=total["acoustic_recovered"],
        ),
        "tag_loss": estimators.tag_loss(**groups),
        "floy_shedding": shedding,
        **({"efficiency_below": below, "efficiency_above": above} if own_rows else {}),
        "escapement_from_tags": estimators.escapement_from_catchability(
            catch=catch, catchability=full
        ),
    }


def _fits_transmitters(scenario: Scenario) -> list[bool]:
    """Return, for each fleet and station, whether it puts transmitters on fish."""
    fitting = [crew for crew, plan in scenario.taggers if plan.acoustic_share]
    return [crew in fitting for crew in scenario.catchers]


def _deaths(seen: Arrays) -> dict[str, Estimate]:
    sent, heard, hailed = (
        seen[name].sum(axis=1) for name in ("acoustic_tagged", "acoustic_passed", "hailed_releases")
    )
    mortality = release_mortality(acoustic_tagged=sent, acoustic_passed=heard)
    deaths = deaths_after_release(releases=hailed, mortality=mortality)
    return {"release_mortality": mortality, "deaths_after_release": deaths}


def _true_deaths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    """Take from each fleet's deaths those aboard, and its share of the fish that dropped off."""
    deaths, catch, releases = (
        arrays[f"truth/{name}"].sum(axis=1) for name in ("deaths", "catch", "releases")
    )
    unseen = catch * np.array([getattr(crew, "drop_off", 0.0) for crew in scenario.catchers])
    shares = np.nan_to_num(unseen / unseen.sum(axis=1, keepdims=True))
    dropped = shares * _total(arrays["truth/fates"][..., Fate.DROPPED_OFF])[:, None]
    later = np.where(_fits_transmitters(scenario), deaths - (catch - releases) - dropped, np.nan)
    by_fleet = ("replicate", "fleet")
    return {
        "release_mortality": Target(
            "Release mortality",
            later / releases,
            "Share of the fleet's live releases that die of that capture",
            dimensions=by_fleet,
        ),
        "deaths_after_release": Target(
            "Deaths after release",
            later,
            "Fish that the fleet puts back alive, and that die of that capture",
            "fish",
            by_fleet,
        ),
    }


def estimate(scenario: Scenario, seen: Arrays) -> dict[str, Estimate]:
    net = scenario.test_fishery
    if net is None:
        return {}
    catch = _total(seen["observed_catch"][..., -1])
    plans = [plan for _, plan in scenario.taggers]
    tags = any(plan.acoustic_share or not scenario.mark_recapture for plan in plans)
    estimates = _from_tags(scenario, seen, catch) if tags else {}
    if any(_fits_transmitters(scenario)) and any(scenario.lines_beside_net()):
        estimates |= _deaths(seen)
    if net.expansion_factor:
        estimates["escapement_from_index"] = estimators.escapement_from_index(
            catch=catch,
            expansion_factor=net.expansion_factor,
            hours_per_day=net.hours_per_day if net.expansion_of == "index" else 1,
        )
    return estimates


@np.errstate(divide="ignore", invalid="ignore")
def truths(scenario: Scenario, arrays: Arrays) -> dict[str, Target]:
    def net(name: str) -> Array:
        return _total(arrays[f"truth/net_{name}"])

    tagged = _total(arrays["observations/tagged"]) if "observations/tagged" in arrays else np.nan
    q = net("chance") / net("exposed"), "Mean chance of capture of all fish passing as it fishes"
    passed = net("passed"), "Fish that pass the net's site, on any day", "fish"
    below, above = (
        (line.detection or 0.0 if line else np.nan, "The line's chance of detection")
        for line in scenario.lines_beside_net()
    )
    return {
        "test_fishery_catchability": Target("q, by Labelle's formula", *q),
        "catchability_full_interval": Target("q, full interval", *q),
        "catchability_corrected": Target("q, corrected for unseen tags", *q),
        "catchability_crude": Target("q, crude ratio", *q),
        "catchability_acoustic": Target("q, transmitters only", *q),
        "tag_loss": Target(
            "Tag loss before the net",
            1 - net("tagged_exposed") / tagged,
            "Share of tagged fish that do not pass the net while it fishes",
        ),
        "floy_shedding": Target(
            "Floy tag shedding",
            net("floy_shed") / (2 * net("tagged_exposed")),
            "Share of floy tags shed by the fish that pass the net",
        ),
        "efficiency_below": Target("Efficiency of the line below", *below, of_sample=True),
        "efficiency_above": Target("Efficiency of the line above", *above, of_sample=True),
        "escapement_from_tags": Target("Escapement, catch over q", *passed),
        "escapement_from_index": Target("Escapement, expanded index", *passed),
        **_true_deaths(scenario, arrays),
    }

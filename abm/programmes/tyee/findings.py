"""Whether a tagging programme pins down the test net's catchability, and what else it measures."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from abm.measures.cases import Performance
from abm.measures.runs import performance_of, performances
from abm.measures.statistics import Measure, cv_of, ratio_of
from abm.pages.parts import (
    ENOUGH_REPLICATES,
    NOTABLE_BIAS,
    Findings,
    Picture,
    bias_in_words,
    number,
    percent,
    plural,
)
from abm.pages.scores import failures_of
from abm.pages.verdict import Caveat, Detail, Finding
from abm.programmes.tyee.figures import (
    FULL,
    INTERVALS_SHOWN,
    MAIN,
    part_of,
    plot_catchability,
    plot_intervals,
    spreadsheet,
)
from abm.results import Results
from abm.scenario import Scenario

_GOAL, _GOOD_CV = 0.9, 0.1  # assumed; and published, as Labelle's prediction for one season
_FEWEST_RECOVERIES = 30  # assumed
_COUNTING = "Counting the run with the net"


def _judged(did: Performance) -> bool:
    return did.cases - did.failed >= ENOUGH_REPLICATES and math.isfinite(did.relative_bias.se)


def _notable(bias: Measure, among: int = 1) -> int:
    return bias.side_of(among=among) if abs(bias.value) >= NOTABLE_BIAS else 0


def _headline(results: Results, did: Performance) -> str:
    scenario, share = results.scenario, did.within_25
    length = "one season" if scenario.seasons == 1 else f"{scenario.seasons} seasons"
    design = f"{length} of this tagging"
    if not did.truth.value > 0:
        return "The test net can catch no fish here, so it has no catchability to measure."
    if did.failed == did.cases:
        return (
            "This tagging cannot measure the test net's catchability q. Each fleet that tags must "
            "fit some transmitters, and some of those must be heard beside the net."
        )
    if did.cases < ENOUGH_REPLICATES:
        return (
            f"Too few replicates to judge {design}: the estimate of the test net's catchability q "
            f"is within 25% of the truth in {round(share.value * did.cases)} of {did.cases}. "
            f"Run {ENOUGH_REPLICATES} or more."
        )
    # The SE is that of a design which just meets the goal.
    side = Measure(share.value, math.sqrt(_GOAL * (1 - _GOAL) / did.cases)).side_of(_GOAL)
    return (
        f"{design.capitalize()} {('may or may not', 'will', 'will not')[side]} pin down the test "
        "net's catchability q, the share of passing fish that it catches: the estimate is within "
        f"25% of the truth in {percent(share.value)} of replicates, against a goal of {_GOAL:.0%}."
        + ("" if side else " That is too close to call without more replicates.")
    )


def _precision(results: Results, did: Performance) -> Iterator[str]:
    recovered = results["observations/recovered"].sum(axis=(1, 2))
    none = f", and on none in {percent(np.mean(recovered == 0))} of replicates"
    needed = math.ceil(results.scenario.seasons * (did.cv.value / _GOOD_CV) ** 2)
    longer = f", and a CV of {_GOOD_CV:.2f} would take about {needed:,} seasons"
    yield (
        f"The estimate rests on {recovered.mean():,.1f} recovered tags on average"
        f"{'' if recovered.all() else none}: its coefficient of variation (CV) is "
        f"{did.cv.value:.2f}{longer * (did.cv.side_of(_GOOD_CV) > 0)}."
    )
    predicted = cv_of(spreadsheet(results)).value
    if did.cv.side_of(predicted) > 0 and round(predicted, 2) < round(did.cv.value, 2):
        yield (
            f"Labelle's (2009) spreadsheet predicts a CV of only {predicted:.2f} for the same "
            "design, since it rounds the expected recoveries, where real ones vary by chance."
        )


def _selection(results: Results) -> Iterator[str]:
    """Compare the chances of capture of tagged fish and of the run, which is free of recoveries."""
    scenario = results.scenario
    exposed, chance = (results[f"truth/net_tagged_{n}"].sum(axis=1) for n in ("exposed", "chance"))
    selection = ratio_of(chance, exposed * np.nan_to_num(part_of(results, MAIN, "truth")))
    excess, side = abs(selection.value - 1), selection.side_of(1)
    trend = scenario.test_fishery and scenario.test_fishery.trend
    if not (side and excess > 0.005 and (trend or scenario.fish.catchability.varies)):
        return
    nets = all(crew.gear.endswith(("net", "seine")) for crew, _ in scenario.taggers)
    cause = f"Tagging {'net-caught' if nets else 'caught'} fish"
    way, than = ("upward", "more") if side > 0 else ("downward", "less")
    varies, carryover = scenario.fish.catchability.varies, scenario.fish.catchability_carryover
    cause, size = "The choice of fish to tag" if trend else cause, f"{excess:.1%}"
    yield (Caveat if excess >= NOTABLE_BIAS else Detail)(
        f"{cause} biases q {way} by {size} (Monte Carlo SE {selection.se:.2%})"
        f"{', if fish differ as much as is assumed' * varies}, and more seasons will not "
        "remove this."
    )
    yield Detail(
        f"The net is {size} {than} likely to catch a tagged fish than an average one.",
        f"That rests on how much fish are taken to differ, and on a carryover of {carryover:g}, "
        "where 1 means that a fish easily caught by one gear is as easily caught by another."
        * varies,
    )


def _bias(results: Results, did: Performance) -> Iterator[str]:
    yield from (selection := list(_selection(results)))
    # Selection is measured far more precisely, and a total lost in noise would seem to deny it.
    yield (Detail if selection and not did.relative_bias.side_of() else Finding)(
        f"All causes together, the estimate of q {bias_in_words(did.relative_bias)}: its mean is "
        f"{number(did.mean.value)} and the truth {number(did.truth.value)}."
    )
    if _notable((loss := performance_of(results, "tag_loss")).relative_bias):
        yield (
            f"The transmitters suggest that {loss.mean.value:.1%} of tagged fish never reach the "
            f"net while it fishes, but the truth is {loss.truth.value:.1%}."
        )


def _intervals(results: Results, did: Performance) -> str:
    floored = np.mean(part_of(results, MAIN, "lower")[np.isfinite(part_of(results, MAIN))] == 0)
    return Finding(
        f"Labelle's 95% interval holds the truth in {percent(did.coverage.value)} of replicates"
        + (f", and reaches down to 0 in {percent(floored)}" if floored else "")
        + ".",
        "The full interval, which allows for few recoveries and uncertain tag loss, holds it "
        f"in {percent(performance_of(results, FULL).coverage.value)}.",
    )


def _escapement(results: Results) -> Iterator[str]:
    name = "escapement_from_tags"
    if not _judged(did := performance_of(results, name)):
        return
    words = (
        "As a count of the fish that pass, the net's catch divided by this q "
        f"{bias_in_words(did.relative_bias)}, and is within 25% of the truth in "
        f"{percent(did.within_25.value)} of replicates."
    )
    typical = np.nanmedian(part_of(results, name) / part_of(results, name, "truth")) - 1
    if _notable(did.relative_bias) > 0 and typical < did.relative_bias.value / 2:
        words += (
            f" The median error is {typical:+z.0%}: replicates with few recoveries give very "
            "large counts, which lift the mean."
        )
    yield words


def _deaths(results: Results) -> Iterator[str]:
    if "release_mortality" not in results.estimators:
        return
    rates, counts = (
        performances(results, n) for n in ("release_mortality", "deaths_after_release")
    )
    rates = {
        fleet: did for fleet, did in rates.items() if did.cases - did.failed >= ENOUGH_REPLICATES
    }
    for fleet, rate in rates.items():
        words = (
            f"Of the live releases by '{fleet}', {rate.truth.value:.1%} end in death from that "
            f"capture. Counting each unheard transmitter as a death gives {rate.mean.value:.1%} "
            "on average"
        )
        if _judged(count := counts[fleet]):
            words += (
                f". Applied to the reported releases, that puts the deaths within 25% of the truth "
                f"in {percent(count.within_25.value)} of replicates"
            )
        yield f"{words}."
    sides = {rate.bias.side_of(among=len(rates)) for rate in rates.values()}
    if 1 in sides:
        yield (
            "Transmitters cannot tell a death from that capture from a fish that strays, dies of "
            "something else, goes unheard or passes when the net is not fishing."
        )
    if -1 in sides:
        plans = [plan for _, plan in results.scenario.taggers]
        choosy = any("healthy" in (plan.select, plan.acoustic_select) for plan in plans)
        yield "A fish that dies after it is heard counts as a survivor." + (
            " Transmitters also go only on healthy fish, and these stand for all." * choosy
        )


def _cautions(results: Results, did: Performance) -> Iterator[str]:
    if did.failed:
        yield (Caveat if did.failed >= 0.01 * did.cases else Detail)(
            f"There was no estimate in {did.failed:,} of {plural(did.cases, 'replicate')} "
            f"({failures_of(results, MAIN)})."
        )
    if not any(results.scenario.lines_beside_net()):
        yield Caveat(
            "No receiver line lies on the route of every fish that passes the net, so a "
            "transmitter is known to have got there only if the net catches it."
        )
    tagged = results["observations/tagged"]
    for index, fleet in enumerate(results.scenario.fleets):
        quota = fleet.tagging.quota if fleet.tagging else None
        if quota and (mean := tagged[..., index].mean()) < 0.98 * quota:
            yield Caveat(
                f"The fishery cannot supply the quota of {quota:,} tags for "
                f"'{fleet.name}': its observers tag {mean:,.0f} on average."
            )


def _index(results: Results) -> Iterator[str]:
    net, name = results.scenario.test_fishery, "escapement_from_index"
    if not (net and net.expansion_factor and name in results.estimators):
        return
    passed, exposed, chance = (
        results[f"truth/net_{part}"].sum(axis=1) for part in ("passed", "exposed", "chance")
    )
    if not (_judged(did := performance_of(results, name)) and chance.any()):
        return
    per_hour = net.expansion_of == "index"
    hours = net.hours_per_day if per_hour else 1
    basis = f"summed catch per hour (fishing {hours:g} h a day)" if per_hour else "catch"
    size = did.mean.value / net.expansion_factor / results.scenario.seasons
    words = (
        f"The net's {basis} averages {number(size)} a season. Multiplied by "
        f"{net.expansion_factor:g} to count the fish that pass, it "
        f"{bias_in_words(did.relative_bias)}."
    )
    if (missed := 1 - exposed.sum() / passed.sum()) >= 0.01:
        words += f" Of those fish, {percent(missed)} pass on days when the net is not fishing."
    factor = ratio_of(hours * exposed, chance)
    if factor.side_of(net.expansion_factor) and abs(factor.value / net.expansion_factor - 1) > 0.02:
        words += f" The factor that fits this scenario's q is {number(factor.value)}."
    else:
        words += " The scenario's q is set to agree with that factor, so this does not test it."
    yield words


def unscored(scenario: Scenario) -> Iterator[str]:
    if scenario.tag_quota and not scenario.all_stations:
        yield "Fish are tagged, but there is no [test_fishery] to recover the tags."


def findings(results: Results) -> Findings:
    if MAIN not in results.estimators:
        return Findings(list(_index(results)), heading=_COUNTING)
    did = performance_of(results, MAIN)
    verdicts, counts = [_headline(results, did)], list[str]()
    recovered = int(results["observations/recovered"].sum())
    if _judged(did) and recovered < _FEWEST_RECOVERIES:
        few = f"The net reported {plural(recovered, 'floy-tagged recapture')} in all the replicates"
        verdicts.append(Caveat(f"{few} together, which is too few to say more."))
    elif _judged(did):
        verdicts += [*_precision(results, did), *_bias(results, did), _intervals(results, did)]
        counts += _escapement(results)
    verdicts += _cautions(results, did)
    pictures = [
        Picture(
            partial(plot_catchability, results),
            "Estimates of q from simulated fish, and from Labelle's spreadsheet for the same "
            "design. The last bar includes any larger values.",
        ),
        Picture(
            partial(plot_intervals, results),
            f"The estimate of q with each kind of 95% interval, in the first "
            f"{min(did.cases, INTERVALS_SHOWN)} replicates. The level line is the truth.",
        ),
    ]
    drawn = pictures if did.failed < did.cases and did.truth.value > 0 else []
    return (
        Findings(verdicts, drawn, heading="The test net's catchability")
        + Findings([*counts, *_index(results)], heading=_COUNTING)
        + Findings(list(map(Detail, _deaths(results))), heading="Deaths after release")
    )

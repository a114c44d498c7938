"""Say in words what a scenario of closed sites assumes."""

from collections.abc import Iterator

from abm.pages.parts import plural
from abm.scenario import Scenario, Survey


def _differences(scenario: Scenario, survey: Survey) -> Iterator[str]:
    if survey.catchability_variance:
        yield f"among fish (beta, variance {survey.catchability_variance:g})"
    if (trait := scenario.fish.catchability).varies:
        yield f"with each fish's own {trait.distribution} multiplier"
    if survey.length_effect:
        yield f"with length ({survey.length_effect:+g} logits a mm; length CV {survey.length_cv:g})"
    if survey.site_sd:
        yield f"among sites (SD {survey.site_sd:g} logits)"
    if own := sum(site.count for site in scenario.sites if site.catchability):
        yield f"at {plural(own, 'site')} given a value apart"


def _decline(survey: Survey) -> str:
    if survey.decline_ratio not in (None, 1):
        return f"A fish's chance is divided by {survey.decline_ratio:g} on each later pass."
    if survey.decline_rate:
        return (
            f"A fish's chance falls exponentially, at {survey.decline_rate:g} a pass, towards "
            f"{survey.decline_floor:.0%} of the first."
        )
    return "A fish's chance does not fall from pass to pass."


def setting(scenario: Scenario) -> Iterator[str]:
    if (survey := scenario.survey) is None:
        return
    years, by_season = scenario.years, survey.catchability_by_season
    fewest = survey.fewest_passes if survey.fewest_passes != survey.passes else None
    passes = f"{fewest} to {survey.passes}" if fewest else survey.passes
    yield (
        f"{plural(len(scenario.stocks), 'site')} with {scenario.run_size:,} fish in all, fished "
        f"in {plural(scenario.seasons, 'season')}. Passes at each visit: {passes}."
    )
    if fewest:
        yield (
            f"After {fewest} passes the crew goes on only while the latest catch is above 0.75 of "
            "the one before, or that ratio is above three times the first (Schnute's rule). The "
            f"stored catches and totals, and any cost for each pass, count all {survey.passes}."
        )
    if survey.known_sites:
        yield (
            f"The crew knows the number of fish in {survey.known_sites} of the sites, and fishes "
            "every pass there. Only the calibrated hierarchical estimator uses those numbers, "
            "and it has no error at those sites."
        )
    if years.run_size_cv or years.stock_cv:
        yield (
            f"Numbers change between years with a CV of {years.run_size_cv:g} that all sites "
            f"share, and {years.stock_cv:g} of each site's own. Years are independent."
        )
    if years.run_size_factors:
        yield f"By season, numbers are times {', '.join(f'{x:g}' for x in years.run_size_factors)}."
    level = (
        f"goes from {by_season[0]:g} in the first season to {by_season[-1]:g} in the last"
        if by_season
        else f"is {survey.catchability:g}"
    )
    spread = "; ".join(_differences(scenario, survey))
    varies = f"varies {spread}" if spread else "is the same for all fish"
    yield f"First-pass catchability {level}. It {varies}."
    yield _decline(survey)
    if survey.method == "removal":
        yield "Caught fish are held out of the site."
    else:
        yield (
            f"Caught fish are marked and put back, and {survey.mortality:.0%} die of it. "
            f"After a capture, a fish's chance is multiplied by {survey.after_capture:g}."
        )
    if survey.leak_out or survey.leak_in:
        yield (
            f"Between passes, {survey.leak_out:.1%} of the fish get out, and others get in, "
            f"numbering {survey.leak_in:.1%} of the site's."
        )
    else:
        yield "No fish gets past the nets."
    if survey.treatment_from:
        yield f"The treatment starts in season {survey.treatment_from}."

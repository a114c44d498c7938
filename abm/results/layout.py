"""What a results file holds: each variable's dimensions, units and meaning."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.rules.outcomes import fates_in
from abm.scenario import Scenario

ROW_TABLES = {
    "fish": "fish_row",
    "tags": "tag_row",
    "events": "event_row",
    "detections": "detection_row",
    "encounters": "encounter_row",
}


@dataclass(frozen=True)
class Variable:
    dimensions: tuple[str, ...]
    description: str
    units: str = "fish"
    codes: str | None = None  # its values are positions in this dimension, or −1 for none
    # Its truth is what a few tagged fish did, though it aims at all fish of their kind.
    of_sample: bool = field(default=False, kw_only=True)


def _group(name: str, dimensions: str, **variables: str | tuple[str, ...]) -> dict[str, Variable]:
    """Describe variables by their meaning, or by (meaning, units), or (meaning, units, codes)."""
    return {
        f"{name}/{key}": Variable(
            tuple(dimensions.split()), *((about,) if isinstance(about, str) else about)
        )
        for key, about in variables.items()
    }


def _daily(name: str, dimensions: str) -> dict[str, Variable]:
    return (
        _group(name, f"{dimensions} fleet stock", catch="Captures", deaths="Deaths from capture")
        | _group(
            name,
            f"{dimensions} fleet",
            tagged="Fish tagged",
            counted="Fish counted and not handled",
        )
        | _group(name, f"{dimensions} area stock", entries="Fish that enter the area")
        | _group(name, f"{dimensions} stock", escapement="Fish that reach the end of their route")
    )


def _rows(name: str, **variables: tuple[str, ...]) -> dict[str, Variable]:
    return _group(
        name,
        ROW_TABLES[name],
        replicate=("Replicate, from 0", "1"),
        season=("Season, from 0", "1"),
        **(
            {}
            if name == "encounters"
            else {"fish": ("The fish's number within its season, from 0", "1")}
        ),
        **variables,
    )


VARIABLES = (
    _group(
        "totals",
        "replicate",
        run_size="Fish in the run, over all seasons",
        catch="Captures by the fleets and stations; a fish can be caught more than once",
        releases="Captures after which the fish was put back alive",
        fishing_deaths="Deaths from fishing: landed, at capture, after release, unseen or terminal",
        natural_deaths="Natural deaths, overwinter ones included",
        removed="Fish held out of a closed site by a survey, or removed by a Mesa subclass",
        strays="Fish that left their route, fell back for good, or got out of a closed site",
        en_route="Fish still swimming when the season ended",
        escapement="Fish that reached the end of their route, or survived the winter",
    )
    | _group("truth", "replicate season stock fate", fates="Fish by fate")
    | _group(
        "truth",
        "replicate season fleet",
        catch="Captures",
        deaths="Deaths from this fleet's captures",
        releases="Fish put back alive",
    )
    | _group(
        "truth",
        "replicate season",
        net_passed="Fish that passed the test net's site, on any day",
        net_exposed="Fish that passed while it was fishing",
        net_chance="The sum of their chances of capture",
        net_tagged_exposed="Fish ever tagged that passed while it was fishing",
        net_tagged_chance="The sum of their chances of capture",
        net_floy_shed=("Floy tags that those fish had shed", "tags"),
    )
    | _group(
        "truth",
        "replicate season station",
        station_passed="Fish that passed the station, once or more, on any day",
        station_exposed="Passages while it was working",
        station_chance="The sum of their chances of capture",
        station_tagged_exposed="Passages by fish ever tagged while it was working",
        station_tagged_chance="The sum of their chances of capture",
        station_floy_shed=("Tags that those fish had shed", "tags"),
    )
    | _group(
        "observations",
        "replicate season fleet",
        observed_catch="Captures seen by an observer",
        hailed_releases="Releases reported, by observers or in hails",
        counted="Fish seen by a station that only counts",
        reported_with_mark_only="Recaptures reported by this fleet with only their second mark",
        reported_with_one_tag="Recaptures reported by this fleet with one of two floy tags",
        reported_with_two_tags="Recaptures reported by this fleet with both floy tags",
        tagged="Fish tagged by this fleet",
        acoustic_tagged="Of those, fish given a transmitter",
        recovered="This fleet's floy-tagged fish reported by the test net",
        acoustic_recovered="This fleet's transmitters reported by the test net",
        acoustic_passed="This fleet's transmitters heard beside or caught in the net as it fished",
        heard_below="Of those, heard by the line below the net",
        heard_above="Of those, heard by the line above the net",
        heard_both="Of those, heard by both lines",
    )
    | _group("observations", "replicate season", index=("Summed daily index", "fish/hour"))
    | _group(
        "truth",
        "replicate season fleet stock",
        catch_by_stock="Captures",
        deaths_by_stock="Deaths from this fleet's gear",
        coded_catch="Captures of fish with a wire tag",
        coded_deaths="Deaths of fish with a wire tag from this fleet's gear, landed or not",
    )
    | _group(
        "truth",
        "replicate season area stock",
        overwintered="Fish that stopped here for the winter",
        died_overwinter="Of those, fish that died before spring",
        coded_entries="Fish with a wire tag that entered",
        coded_natural_deaths="Of those, fish that died naturally as they entered",
    )
    | _group("truth", "replicate season stock met", fisheries_met="Fish by open fisheries met")
    | _group(
        "truth", "replicate season cap", closed_at=("When it closed; infinite if never", "day")
    )
    | _group(
        "truth",
        "replicate season stock pass",
        pass_present="Fish in the site for this pass",
        pass_chance="The sum of their chances of capture",
    )
    | _group(
        "observations",
        "replicate season stock pass",
        pass_catch="Fish caught on this pass",
        pass_recaptured="Of those, fish already marked",
        pass_released="Fish put back with a mark",
        pass_frequency="Fish caught exactly as many times as this pass's number",
    )
    | _group(
        "observations",
        "replicate season stock",
        known_fish="Fish in a site of known number on the first pass; NaN at the other sites",
    )
    | _group(
        "observations",
        "replicate season stratum",
        stratum_total="The known or estimated total, of all fish",
        stratum_sampled="Fish examined",
    )
    | _group(
        "observations",
        "replicate season stratum stock",
        wire_recovered="Wire tags found in the sample",
        wire_volunteered="Wire tags sent in by anglers",
    )
    | _group("truth", "replicate season stratum stock", coded_in_stratum="Fish with a wire tag")
    | _group(
        "truth",
        "replicate season reach",
        line_crossed="Fish given a transmitter that crossed the line at the end of the reach",
        line_crossed_and_heard="Of those, fish that the line counted",
        line_travel_days=("The sum of their times through the reach", "day"),
    )
    | _group(
        "observations",
        "replicate season reach",
        line_heard="Transmitters counted by the line at the end of the reach",
        line_timed="Of those, transmitters also counted at its start",
        line_timed_days=("The sum of their times between first detections", "day"),
        line_timed_squares=("The sum of the squares of those times", "day2"),
    )
    | _group(
        "observations",
        "replicate season last_heard next_line",
        next_heard="Transmitters by where they were known alive and where they were next heard",
    )
    | _group("observations", "replicate season release_period", period_tagged="Fish tagged")
    | _group(
        "observations",
        "replicate season recovery_period",
        period_catch="The catch of the station that recaptures",
    )
    | _group(
        "observations",
        "replicate season release_period recovery_period",
        period_recovered="Tagged fish reported by that station",
    )
    | _daily("mean_daily", "day")
    | _group(
        "mean_weekly", "week fleet stock", catch="Captures in the week ending on this Saturday"
    )
    | _daily("daily", "replicate season day")
    | _group("daily", "replicate season day", index=("The test net's daily index", "fish/hour"))
    | _rows(
        "fish",
        stock=("Stock", "1", "stock"),
        arrival=("When it reached the head of its route, from the start", "day"),
        speed=("Speed multiplier", "1"),
        catchability=("Catchability multiplier", "1"),
        condition=("Final condition", "1"),
        captures=("Times caught", "1"),
        fate=("Fate", "1", "fate"),
        ended=("When it met its fate, from the start", "day"),
        km=("Where it met its fate, along its route", "km"),
        tagged=("1 if it was ever tagged", "1"),
        length_mm=("Length", "mm"),
        sex=("Sex", "1", "sex"),
        coded=("1 if it carries a wire tag", "1"),
        pass_chance=("Its chance of capture on a survey's first pass", "1"),
    )
    | _rows(
        "tags",
        fleet=("The fleet that tagged it", "1", "fleet"),
        time=("When, from the start", "day"),
        first_shed=("When its tag, or one of two, is due to be shed; infinite if never", "day"),
        second_shed=("When the other is; the time of tagging if there is none", "day"),
        acoustic=("1 if it got a transmitter", "1"),
        silent_from=("When the transmitter is due to fail; infinite if never", "day"),
        falls_off=("When it is due to fall off; infinite if never", "day"),
    )
    | _rows(
        "detections",
        time=("When, from the start", "day"),
        unit=("The receiver", "1", "unit"),
        false=("1 if the fish was not there", "1"),
    )
    | _rows(
        "encounters",
        tag=("The tag's number within its season; −1 if only a mark was seen", "1"),
        place=("The fleet, station or receiver line that recorded it", "1", "place"),
        time=("When, from the start", "day"),
        kind=("Whether it was released, recaptured or detected", "1", "record"),
        area=("Where", "1", "area"),
        batch=("The period of release that a batch mark shows; −1 for other tags", "1"),
        length_mm=("Length, if the fish was in hand", "mm"),
        sex=("Sex, if the fish was in hand", "1", "sex"),
    )
    | _rows(
        "events",
        time=("When, from the start", "day"),
        kind=("What happened", "1", "kind"),
        area=("Where", "1", "area"),
        km=("Where, along the fish's route", "km"),
        fleet=("The fleet concerned", "1", "fleet"),
        line=("The receiver line concerned", "1", "line"),
        condition=("The fish's condition afterwards", "1"),
    )
)


def coordinates(scenario: Scenario, replicates: range) -> dict[str, NDArray[Any] | list[str]]:
    """Return the labels of the dimensions that the scenario sets."""
    lines = [line.name for line in scenario.survival_lines()]
    counted = len(scenario.exposing_fleets)
    released, recovered = scenario.recapture_periods if scenario.mark_recapture else ([], [])
    return {
        "replicate": np.arange(replicates.start, replicates.stop),
        "season": np.arange(scenario.seasons),
        "day": np.arange(scenario.days),
        "week": [str(day) for day in scenario.week_ends],
        "area": [area.name for area in scenario.areas],
        "stock": [stock.name for stock in scenario.stocks],
        "fleet": [fleet.name for fleet in scenario.catchers],
        "station": [each.name for each in scenario.all_stations if scenario.stations],
        "place": scenario.places,
        "fate": [fate.name.lower() for fate in fates_in(scenario._falls_back)],
        "line": [line.name for line in scenario.receivers],
        "unit": [name for line in scenario.receivers for name in line.unit_names],
        "reach": lines,
        "last_heard": ["release", *lines] if lines else [],
        "next_line": [*lines, "never"] if lines else [],
        "met": np.arange(counted + 1 if scenario.exposure else 0),
        "cap": [cap.name for cap in scenario.caps],
        "pass": np.arange(1, 1 + (scenario.survey.passes if scenario.survey else 0)),
        "stratum": [stratum.name for stratum in scenario.strata],
        "release_period": np.arange(len(released)),
        "recovery_period": np.arange(len(recovered)),
    }


def pooled_dimensions(scenario: Scenario) -> tuple[str, ...]:
    """Return the dimensions whose cases are repeats of one question, and so are scored together."""
    return ("replicate", "season", "stock") if scenario.sites else ("replicate", "season")

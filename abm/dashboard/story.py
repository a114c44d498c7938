"""One fish's life so far, in words."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from abm.dashboard.viewing import Mark, Swimmers, Viewing
from abm.pages.parts import plural
from abm.rules.outcomes import Fate, Happening
from abm.rules.records import Array
from abm.rules.world import NONE, TagKind

_FEW_EVENTS = 8  # a longer story leaves out the areas where nothing happened
_ENDINGS = {
    Fate.ESCAPED: "Reached the end of {area}, and counts as escapement.",
    Fate.DIED_AT_CAPTURE: "Died in the gear.",
    Fate.DIED_AFTER_RELEASE: "Died in {area} of its capture by {fleet}.",
    Fate.STRAYED: "Left its route for good in {area}.",
    Fate.EN_ROUTE: "Was still in {area} when the season ended.",
    Fate.LANDED: "Kept and landed.",
    Fate.DROPPED_OFF: "Died unseen in the gear of {fleet}.",
    Fate.TERMINAL_HARVEST: "Taken in the terminal harvest.",
    Fate.DIED_NATURALLY: "Died of natural causes in {area}.",
    Fate.OVERWINTERED: "Wintered in {area}, and escaped in spring.",
    Fate.DIED_OVERWINTER: "Died while wintering in {area}.",
    Fate.REMOVED: "Held out of the site, alive.",
    Fate.FELL_BACK: "Stayed below, in {area}, and never came up again.",
}
_HAPPENINGS = {
    Happening.ENTERED: "Entered {area}.",
    Happening.CAUGHT: "Caught by {fleet}, which left its condition at {condition:.2f}.",
    Happening.TAGGED: "Given {tags}.",
    Happening.ACOUSTIC_TAGGED: "Fitted with a transmitter.",
    Happening.TAG_REPORTED: "Its tag was reported.",
    Happening.RELEASED: "Released.",
    Happening.PASSED_TEST_NET: "Reached the test net.",
    Happening.WIRE_TAG_RECOVERED: "Its wire tag was recovered.",
    Happening.PASSED_STATION: "Reached {fleet}.",
    Happening.COUNTED: "Counted.",
    Happening.DROPPED_BACK: "Began to drop back.",
    Happening.TURNED_BACK: "Stopped at the top of {area}, having overshot its river.",
    Happening.CARRIED: "Carried to {area}.",
    Happening.HELD: "Stopped there to hold.",
}


class Story(NamedTuple):
    portrait: str
    entries: list[tuple[str, str]]  # when, and what


def candidates(swimmers: Swimmers) -> dict[str, Array]:
    """Return the numbers of the fish in the water that a person could ask to follow."""
    return {
        "Tagged": swimmers.number[~np.isin(swimmers.mark, (Mark.NONE, Mark.RELEASED))],
        "Caught": swimmers.number[swimmers.mark >= Mark.RELEASED],
        "Any": swimmers.number,
    }


def most_eventful(swimmers: Swimmers) -> int:
    """Return a fish to follow at first: one that carries the most, or else the first of the run."""
    return int(swimmers.number[np.argmax(swimmers.mark)]) if len(swimmers.number) else 0


def _portrait(viewing: Viewing, fish: Any) -> str:
    plan, stock = viewing.plan, viewing.plan.stocks[fish["stock"]]
    if plan.survey:
        chance = fish["site_chance"]
        return f"Its home is “{stock.name}”. Its chance of capture on pass 1 is {chance:.0%}."
    text = (
        f"Of the {stock.name} stock, it is {fish['catchability']:.2f} times as catchable as average"
    )
    if not all(area.residence_days for area in plan.areas):
        text += f" and {fish['speed']:.2f} times as fast"
    return f"{text}." + (f" It carries wire tag {stock.tag_code}." if fish["coded"] else "")


def _tags_of(crew: Any) -> str:
    floy = "two floy tags" if crew.tagging.floy_tags == 2 else "a floy tag"
    tags = {"floy": floy, "pit": "a PIT tag", "batch": "a batch mark"}[crew.tagging.tag]
    return tags + " and a second mark" * crew.tagging.second_mark


def _logged(viewing: Viewing, fish: Any) -> Iterator[tuple[float, str]]:
    plan, events = viewing.plan, viewing.events
    endings = _ENDINGS | ({Fate.STRAYED: "Got out past the nets."} if plan.survey else {})
    own, passed = events[events["fish"] == fish["number"]], 0
    entered = np.r_[False, own["kind"] == Happening.ENTERED, False]
    for index, event in enumerate(own):
        kind = Happening(event["kind"])
        if len(own) > _FEW_EVENTS and entered[index : index + 3].all():
            passed += 1
            continue
        if kind == Happening.HEARD:
            yield (
                event["time"],
                f"Heard by the receiver line “{plan.receivers[event['line']].name}”.",
            )
        if kind == Happening.HEARD or (plan.survey and kind == Happening.ENTERED):
            continue
        words = endings[Fate(fish["fate"])] if kind == Happening.ENDED else _HAPPENINGS[kind]
        if passed:
            words = f"Entered {{area}}, by way of {plural(passed, 'other area')}."
            passed = 0
        fleet = "" if event["fleet"] == NONE else plan.catchers[event["fleet"]].name
        area = plan.areas[event["area"]].name
        tags = _tags_of(plan.catchers[event["fleet"]]) if kind == Happening.TAGGED else ""
        yield (
            event["time"],
            words.format(area=area, fleet=fleet, condition=event["condition"], tags=tags),
        )


def _of_tags(viewing: Viewing, fish: Any) -> Iterator[tuple[float, str]]:
    """Yield what the log leaves out: shed tags, lines that missed it or simulate bursts."""
    season, end = viewing.model.season, viewing.now if fish["fate"] == NONE else fish["time"]
    for index in np.flatnonzero(season.tags["fish"][: season.cursor["tags"]] == fish["number"]):
        tag = season.tags[index]
        losses = [
            (
                tag["first_shed"],
                f"Shed {'its PIT' if tag['kind'] == TagKind.PIT else 'a floy'} tag.",
            ),
            (tag["second_shed"] if tag["double"] else math.inf, "Shed a floy tag."),
            (tag["silent_from"], "Its transmitter fell silent."),
            (tag["falls_off"], "Lost its transmitter."),
        ]
        yield from ((time, words) for time, words in losses if time < end)
        for line, passage in zip(viewing.plan.receivers, season.passages[index], strict=True):
            audible = tag["kind"] == TagKind.PIT if line.reads == "pit" else tag["acoustic"]
            if not audible or passage["crossed"] == math.inf:
                continue
            if passage["heard"] < math.inf and line.width_m:  # the log has the other kind
                yield passage["crossed"], f"Heard by the receiver line “{line.name}”."
            elif line.width_m or passage["heard"] != passage["crossed"]:
                unknown = line.width_m and viewing.running  # bursts are settled at the season's end
                words = f"Passed the receiver line “{line.name}”{'' if unknown else ', unheard'}."
                yield passage["crossed"], words


def _site_entries(viewing: Viewing, fish: Any, told: dict[float, str]) -> list[tuple[str, str]]:
    by_pass = {viewing.pass_at(time): words for time, words in told.items()}
    entries = []
    for number in range(fish["joins_at"] + 1, viewing.steps + 1):
        got_in = "Got in past the nets. " if number - 1 == fish["joins_at"] > 0 else ""
        entries.append((f"Pass {number}", got_in + by_pass.get(number, "Missed by the crew.")))
        if viewing.pass_at(fish["time"]) == number:
            break
    return entries


def life_story(viewing: Viewing, number: int) -> Story:
    fish = viewing.fish[number]
    told: dict[float, str] = {}
    for time, words in sorted(
        [*_logged(viewing, fish), *_of_tags(viewing, fish)], key=lambda e: e[0]
    ):
        told[time] = f"{told.get(time, '')} {words}".lstrip()
    if viewing.plan.survey:
        entries = _site_entries(viewing, fish, told)
        return Story(_portrait(viewing, fish), entries or [("Now", "It has not met the crew yet.")])
    form = "%b %Y" if viewing.plan.days > 366 else "%b, %H:%M"
    moments = [(viewing.moment(time), words) for time, words in told.items()]
    entries = [(f"{moment.day} {moment:{form}}", words) for moment, words in moments]
    return Story(_portrait(viewing, fish), entries or [("Now", "It has not arrived yet.")])

"""The running counts, and charts of them as ECharts options. The browser draws the charts."""

from typing import Any, NamedTuple

import numpy as np

from abm.dashboard.viewing import Swimmers, Viewing
from abm.pages.style import BLUE, INK, ORANGE
from abm.rules.outcomes import Fate
from abm.rules.records import Array

Option = dict[str, Any]


class Count(NamedTuple):
    label: str
    value: int
    note: str = ""


def _running_totals(viewing: Viewing, name: str) -> tuple[Array, Array]:
    """Return the fish's totals up to today, and the block model's for the whole season."""
    assert viewing.block is not None
    fish = getattr(viewing.model.season, f"daily_{name}")[0, : viewing.steps]
    block = viewing.block[f"daily/{name}"][0, 0]
    others = tuple(range(1, block.ndim))
    return np.r_[0, fish.sum(axis=others).cumsum()], np.r_[0, block.sum(axis=others).cumsum()]


def _by_pass(viewing: Viewing) -> tuple[Array, Array]:
    """Return each pass's catch so far, and what a constant chance of capture would give."""
    season, survey = viewing.model.season, viewing.plan.survey
    assert survey is not None
    fish = viewing.fish[viewing.fish["joins_at"] == 0]
    sites = len(viewing.plan.stocks)
    residents = np.bincount(fish["stock"], minlength=sites)
    first_catch = np.bincount(fish["stock"], fish["site_chance"], minlength=sites)
    left = 1 - first_catch / np.maximum(residents, 1) * (survey.method == "removal")
    expected = first_catch @ left[:, None] ** np.arange(survey.passes)
    return season.passes["catch"][0, :, : viewing.steps].sum(axis=0), expected


def counts(viewing: Viewing, swimmers: Swimmers) -> list[Count]:
    season, plan, steps = viewing.model.season, viewing.plan, viewing.steps
    if plan.survey:
        caught, expected = _by_pass(viewing)
        found = [
            Count("At the start", int(season.runs["residents"].sum())),
            Count("In the water", len(swimmers.number)),
            Count("Catch", int(caught.sum()), f"constant chance {expected[:steps].sum():,.0f}"),
        ]
        if plan.survey.method == "marking":
            found.append(Count("Recaptured", int(season.passes["recaptured"][0, :, :steps].sum())))
        return found
    found = [Count("In the water", len(swimmers.number), f"of a run of {len(viewing.fish):,}")]
    for label, name in (
        ("Catch", "catch"),
        ("Fishing deaths", "deaths"),
        ("Escapement", "escapement"),
    ):
        fish, block = _running_totals(viewing, name)
        found.append(Count(label, int(fish[-1]), f"block model {block[steps]:,.0f}"))
    if plan.tag_quota:
        tally = season.fleets[0]
        acoustic = any(each.acoustic_share for _, each in plan.taggers)
        note = f"{tally['acoustic_tagged'].sum():,} with a transmitter" * acoustic
        found.append(Count("Tagged", int(tally["tagged"].sum()), note))
    others = {"Died naturally": Fate.DIED_NATURALLY, "Overwintered": Fate.OVERWINTERED}
    for label, fate in (others | {"Fell back for good": Fate.FELL_BACK}).items():
        if total := int(season.fates[0, :, fate : fate + 1].sum()):
            found.append(Count(label, total))
    return found


def _chart(title: str, horizontal: Option, vertical: str, series: list[Option]) -> Option:
    return {
        "animation": False,
        "useUTC": True,
        "textStyle": {"color": INK},
        "title": {"text": title, "textStyle": {"fontSize": 14, "color": INK}, "padding": [4, 0]},
        "legend": {"right": 0, "itemHeight": 8},
        "tooltip": {"trigger": "axis"},
        "grid": {"left": 66, "right": 16, "top": 36, "bottom": 40},
        "xAxis": {"nameLocation": "middle", "nameGap": 25} | horizontal,
        "yAxis": {"name": vertical, "nameLocation": "middle", "nameGap": 52, "minInterval": 1},
        "series": series,
    }


def _through_season(viewing: Viewing, name: str, title: str) -> Option:
    fish, block = _running_totals(viewing, name)
    first = max(viewing.first_step - 10, 0)
    dates = (
        (np.datetime64(viewing.plan.start) + np.arange(len(block)))
        .astype("M8[ms]")
        .astype(np.int64)
    )

    def line(label: str, totals: Array, colour: str, dashes: str) -> Option:
        # A total at midnight is labelled with the day that has just ended.
        points = zip(dates[first:].tolist(), totals[first + 1 :].round().tolist(), strict=False)
        return {
            "name": label,
            "type": "line",
            "symbol": "none",
            "color": colour,
            "lineStyle": {"type": dashes, "width": 2.5},
            "data": [list(point) for point in points],
        }

    formats = {"year": "{MMM} {yyyy}", "month": "{d} {MMM}", "day": "{d} {MMM}"}
    if viewing.plan.days > 366:
        formats["month"] = formats["year"]
    axis = {
        "type": "time",
        "name": "Date",
        "axisLabel": {"formatter": formats, "hideOverlap": True},
    }
    series = [line("Block model", block, ORANGE, "dashed"), line("These fish", fish, BLUE, "solid")]
    return _chart(title, axis, "Fish to date", series)


def charts(viewing: Viewing) -> list[Option]:
    if not viewing.plan.survey:
        return [
            _through_season(viewing, "catch", "Catch"),
            _through_season(viewing, "escapement", "Escapement"),
        ]
    caught, expected = _by_pass(viewing)
    axis = {"type": "category", "name": "Pass", "data": list(range(1, len(expected) + 1))}
    series = [
        {
            "name": "Constant chance",
            "type": "bar",
            "color": ORANGE,
            "data": expected.round(1).tolist(),
        },
        {"name": "These fish", "type": "bar", "color": BLUE, "data": caught.tolist()},
    ]
    return [_chart("Catch", axis, "Fish in each pass", series)]


def caption(viewing: Viewing) -> str:
    """Say what the fish are being compared with."""
    if viewing.plan.survey:
        return (
            "A constant chance is what the estimators assume: closed nets, and every fish in a "
            "site as easy to catch, on every pass, as its average fish is on the first."
        )
    text = (
        "The block model expects identical fish that never hold or turn back, in an average year."
    )
    text += " Catch includes releases."
    if days := round(float(viewing.model.season.cursor["shift_days"])):
        timing = "late" if days > 0 else "early"
        text += f" This run is {abs(days)} day{'s' * (abs(days) > 1)} {timing}."
    return text

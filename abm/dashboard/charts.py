"""The running counts, and charts of them as ECharts options. The browser draws the charts."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.dashboard.estimates import Question
from abm.dashboard.viewing import Swimmers, Viewing
from abm.pages.parts import number, plural
from abm.pages.style import BLUE, INK, ORANGE, SKY
from abm.rules.outcomes import Fate
from abm.rules.records import Array

Option = dict[str, Any]

_INTERVAL = "95% interval"
_WIDEST = 3  # times the truth: early estimates can be wild, and leave the chart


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


def _dates(viewing: Viewing, steps: Any) -> list[int]:
    """Return the chart's time for the day that has just ended at each of these steps."""
    days = np.datetime64(viewing.plan.start) + np.asarray(steps, int) - 1
    return list(days.astype("M8[ms]").astype(np.int64).tolist())


def _first_shown(viewing: Viewing) -> int:
    return max(viewing.first_step - 10, 0) + 1


def _steps_axis(viewing: Viewing) -> Option:
    if viewing.plan.survey:
        return {"type": "category", "name": "Pass", "data": list(range(1, viewing.last_step + 1))}
    formats = {"year": "{MMM} {yyyy}", "month": "{d} {MMM}", "day": "{d} {MMM}"}
    if viewing.plan.days > 366:
        formats["month"] = formats["year"]
    first, last = _dates(viewing, [_first_shown(viewing), viewing.last_step])
    labels = {"formatter": formats, "hideOverlap": True}
    axis = {"type": "time", "name": "Date", "min": first, "max": last, "axisLabel": labels}
    return axis | {"splitNumber": 4}


def _line(label: str, places: list[int], values: Any, colour: str, dashes: str = "solid") -> Option:
    """A value that does not exist leaves a gap."""
    known = [float(f"{x:.6g}") if math.isfinite(x) else None for x in values]
    return {
        "name": label,
        "type": "line",
        "symbol": "none",
        "color": colour,
        "lineStyle": {"type": dashes, "width": 2.5},
        "data": [list(point) for point in zip(places, known, strict=False)],
    }


def _through_season(viewing: Viewing, name: str, title: str) -> Option:
    first = _first_shown(viewing)
    fish, block = (totals[first:].round() for totals in _running_totals(viewing, name))
    dates = _dates(viewing, range(first, viewing.last_step + 1))
    series = [
        _line("Block model", dates, block, ORANGE, "dashed"),
        _line("These fish", dates, fish, BLUE),
    ]
    return _chart(title, _steps_axis(viewing), "Fish to date", series)


def _interval(viewing: Viewing, places: list[int], lower: Array, upper: Array) -> list[Option]:
    """Return a band, or a bar at each pass, since a band has no width at a single one."""
    if viewing.plan.survey:
        ends = np.column_stack([lower, upper, np.full(len(places), np.nan)]).ravel()
        return [_line(_INTERVAL, np.repeat(places, 3).tolist(), ends, SKY)]
    band: Option = {"stack": "band", "stackStrategy": "all", "lineStyle": {"opacity": 0}}
    band |= {"tooltip": {"show": False}, "silent": True}
    width = _line(_INTERVAL, places, upper - lower, SKY) | {"areaStyle": {"opacity": 0.35}}
    return [_line("", places, lower, SKY) | band, width | band]


def estimate_chart(viewing: Viewing, question: Question) -> Option:
    """Chart an estimate and its interval at each step so far, against the season's truth."""
    steps, values, lower, upper = np.array(viewing.estimates.course(question)).reshape(-1, 4).T
    places, ends = (steps - 1).astype(int).tolist(), [0, viewing.last_step - 1]
    if not viewing.plan.survey:
        places = _dates(viewing, steps)
        ends = _dates(viewing, [_first_shown(viewing), viewing.last_step])
    latest = np.abs(values[np.isfinite(values)][-1:]).sum()
    top = float(f"{max(_WIDEST * abs(question.truth), 1.5 * latest) or 1:.1g}")
    floor = -top if np.nanmin(values, initial=question.truth) < 0 else 0
    dots = {"symbol": "circle", "symbolSize": 9 if viewing.plan.survey else 4, "z": 3}
    series = [
        _line("Truth", ends, [question.truth] * 2, INK, "dashed"),
        _line("Estimate", places, values, BLUE) | dots,
        *_interval(viewing, places, lower.clip(floor, 2 * top), upper.clip(floor, 2 * top)),
    ]
    units = {"fish": "Fish", "day": "Days"}.get(question.units, "")
    chart = _chart("", _steps_axis(viewing), units, series)
    chart["legend"] |= {"data": ["Truth", "Estimate", {"name": _INTERVAL, "icon": "rect"}]}
    chart["yAxis"] |= {
        "minInterval": None,
        "max": top if (np.fmax(values, upper) > top).any() else None,
        "min": floor if (values < floor).any() else None,
    }
    return chart


def estimate_in_words(viewing: Viewing, question: Question) -> str:
    def written(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else number(value)

    truth = f"The truth is {written(question.truth)}."
    now = [each for each in viewing.estimates.course(question) if each.step == viewing.steps]
    if not (now and math.isfinite(now[0].estimate)):
        return f"There is no estimate{' yet' * viewing.running}. {truth}"
    _, value, lower, upper = now[0]
    interval = ""
    if math.isfinite(lower):
        end = f"to {written(upper)}" if math.isfinite(upper) else "upward"
        interval = f" (95% interval {written(lower)} {end})"
    return f"The estimate {'so far ' * viewing.running}is {written(value)}{interval}. {truth}"


def charts(viewing: Viewing) -> list[Option]:
    if not viewing.plan.survey:
        return [
            _through_season(viewing, "catch", "Catch"),
            _through_season(viewing, "escapement", "Escapement"),
        ]
    caught, expected = _by_pass(viewing)
    series = [
        {
            "name": "Constant chance",
            "type": "bar",
            "color": ORANGE,
            "data": expected.round(1).tolist(),
        },
        {"name": "These fish", "type": "bar", "color": BLUE, "data": caught.tolist()},
    ]
    return [_chart("Catch", _steps_axis(viewing), "Fish in each pass", series)]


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
        text += f" This run is {plural(abs(days), 'day')} {timing}."
    return text

"""The Solara page. Mesa's controller plays, steps and resets the season."""

import math
import random
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from itertools import groupby
from typing import Any, TypeVar

import solara
import solara.lab
from markupsafe import Markup
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from abm.dashboard.charts import caption, charts, counts, estimate_chart, estimate_in_words
from abm.dashboard.drawing import draw_map
from abm.dashboard.layout import lay_out
from abm.dashboard.sliders import Slider, adjusted, sliders
from abm.dashboard.story import candidates, life_story, most_eventful
from abm.dashboard.viewing import Swimmers, Viewing
from abm.errors import InputError
from abm.pages import style
from abm.scenario import Scenario

_SETTLING_SECONDS = 0.3  # a dragged slider reports every value that it passes
_STYLE = f":root {{ --ink: {style.INK}; --blue: {style.BLUE}; --red: {style.RED}; }}" + (
    files("abm.dashboard").joinpath("page.css").read_text(encoding="utf-8")
)

Function = TypeVar("Function")

_component: Callable[[Function], Function] = solara.component
_open: Callable[[], Viewing]


def prepare(scenario: Scenario, seed: int) -> None:
    """Set what the page shows. The first tab's season is made now, and any other's on demand."""
    global _open
    waiting = [Viewing(scenario, seed)]

    def opening() -> Viewing:
        return waiting.pop() if waiting else Viewing(scenario, seed)

    _open = opening


def _text(text: str, *classes: str) -> Any:
    """Show text as it is: nothing in it is read as HTML or Markdown."""
    return solara.Text(text, classes=list(classes))


def _clock(viewing: Viewing) -> str:
    if viewing.plan.survey:
        done = viewing.steps
        return f"After pass {done} of {viewing.last_step}" if done else "Before the first pass"
    day = viewing.moment(max(viewing.steps - 1, 0))
    return f"{day.day} {day:%B %Y}" + ("" if viewing.running else ", the end of the season")


def _slider(slider: Slider, value: float, move: Callable[[float], None]) -> None:
    def moved_to(place: float) -> None:
        if abs(place - value) > 0.501 * slider.step:  # unasked, it reports the nearest notch
            move(place)

    with solara.Div(classes=["slider", f"slider-{slider.name}"]):
        _text(slider.label)
        _text(f"{round(value, 3):,g}", "value")
        solara.SliderFloat(
            "", value, slider.least, slider.most, slider.step, on_value=moved_to, thumb_label=False
        )


def _story(
    viewing: Viewing, swimmers: Swimmers, number: int, follow: Callable[[int], None]
) -> None:
    def follow_one_of(group: str) -> None:
        with viewing.lock:
            numbers = candidates(viewing.swimmers())[group].tolist()
        follow(random.choice([n for n in numbers if n != number] or [number]))

    story = life_story(viewing, number)
    with solara.Div(classes=["story-head"]):
        _text(f"The life of fish {number:,}", "heading")
        _text("Follow:", "note")
        for group, numbers in candidates(swimmers).items():
            choose = partial(follow_one_of, group)
            solara.Button(group, choose, disabled=not len(numbers), small=True, outlined=True)
    _text(story.portrait)
    lines = "".join(
        Markup("<dt>{}</dt><dd>{}</dd>").format(when, what) for when, what in story.entries
    )
    solara.HTML("dl", lines, classes=["story"])


def _choice(label: str, options: list[str], wanted: "solara.Reactive[str]") -> str:
    """Offer a list if there is a choice, and return what is chosen."""
    chosen = wanted.value if wanted.value in options else options[0]
    if options[1:]:
        solara.Select(label, options, chosen, on_value=wanted.set, dense=True)
    return chosen


def _estimate(
    viewing: Viewing, title: "solara.Reactive[str]", label: "solara.Reactive[str]"
) -> None:
    if not (questions := viewing.estimates.questions):
        why = viewing.estimates.refusal or "No crew here collects what an estimator needs."
        _text(f"There is no running estimate. {why}", "note")
        return
    viewing.score()
    with solara.Div(classes=["estimate"]):
        with solara.Div(classes=["choices"]):
            asked = questions[_choice("Estimator", list(questions), title)]
            question = asked[_choice("For", list(asked), label)]
        _text(estimate_in_words(viewing, question), "heading", "reading")
        size = {"style": "height: 220px"}
        solara.FigureEcharts(estimate_chart(viewing, question), attributes=size, responsive=True)
        meaning = question.meaning[0].lower() + question.meaning[1:]
        _text(
            "Each estimate uses only the records up to its own step. The truth is that of the "
            f"whole season: {meaning}.",
            "note",
        )


@_component
def Season(viewing: Viewing, stride: int) -> None:  # noqa: N802
    update_counter.get()  # Mesa's controller raises it after each step
    layout = solara.use_memo(lambda: lay_out(viewing.plan), [])
    title, label = solara.use_reactive(""), solara.use_reactive("")
    with viewing.lock:
        swimmers = viewing.swimmers()
        followed, follow = solara.use_state(most_eventful(swimmers))
        with solara.Div(classes=["season"]):
            with solara.Div(classes=["counts"]):
                _text(_clock(viewing), "clock")
                for count in counts(viewing, swimmers):
                    with solara.Div(classes=["count"]):
                        _text(count.label)
                        _text(f"{count.value:,}", "value")
                        _text(count.note, "note")
            drawn = draw_map(viewing, layout, swimmers, followed, stride)
            solara.HTML("div", drawn, classes=["river"])
            with solara.Div(classes=["results"]):
                _estimate(viewing, title, label)
                size = {"style": f"height: {220 if viewing.plan.survey else 160}px"}
                for option in charts(viewing):
                    solara.FigureEcharts(option, attributes=size, responsive=True)
                _text(caption(viewing), "note")
                if followed < len(viewing.fish):
                    _story(viewing, swimmers, followed, follow)


@_component
def Page() -> None:  # noqa: N802
    viewing = solara.use_reactive(solara.use_memo(_open, []))
    scenario, seed = solara.use_memo(lambda: (viewing.value.plan, viewing.value.seed), [])
    offered = solara.use_memo(lambda: list(sliders(scenario)), [])
    moved = solara.use_reactive({})
    stride = solara.use_reactive(math.ceil(viewing.value.last_step / 250))

    def rerun() -> str:
        """Run the season again with the sliders' values. Return what is wrong with them, if any."""
        values = moved.value
        time.sleep(_SETTLING_SECONDS)
        if not values or values != moved.value:
            return ""
        try:
            again = Viewing(adjusted(scenario, values), seed, steps=0)
        except InputError as error:
            return str(error)
        while values == moved.value and again.steps < viewing.value.steps:
            again.step()
        if values == moved.value:
            viewing.set(again)
        return ""

    def move(name: str, value: float) -> None:
        moved.set(moved.value | {name: value})

    task = solara.lab.use_task(rerun, dependencies=[moved.value], raise_error=False)
    solara.Title(f"{scenario.name}: steelhead")
    solara.Style(_STYLE)
    with solara.Div(classes=["steelhead"]):
        with solara.Div(classes=["controls", "about"]):
            _text(scenario.name, "name")
            _text(scenario.description, "note")
            first = f"The first of {scenario.seasons} seasons. " if scenario.seasons > 1 else ""
            _text(f"{first}Seed {seed}.", "note")
        with solara.Div(classes=["player"]):
            ModelController(
                viewing,
                model_parameters={"plan": viewing.value.plan, "seed": seed},
                play_interval=solara.use_reactive(1000 if scenario.survey else 120),
                render_interval=stride,
                use_threads=solara.use_reactive(False),
            )
        with solara.Div(classes=["controls", "sliders"]):
            if not scenario.survey:
                pace = Slider("stride", "", "Days in a step", stride.value, 1, 60, 1)
                _slider(pace, stride.value, lambda days: stride.set(round(days)))
            for group, members in groupby(offered, lambda slider: slider.group):
                _text(group, "heading")
                for each in members:
                    _slider(each, moved.value.get(each.name, each.value), partial(move, each.name))
            if not scenario.survey and all(each.group != "Tagging" for each in offered):
                _text("Tagging", "heading")
                _text("No fleet here releases fish that a study could tag.", "note")
            if task.pending and moved.value:
                _text("Running the season again ...", "status", "busy")
            elif problem := task.exception if task.error else task.value:
                _text(f"These values cannot be run. {problem}", "status", "problem")
            else:
                _text("A slider reruns the same fish up to the moment on show.", "status", "note")
        Season(viewing.value, stride.value)


@_component
def Layout(children: list[Any]) -> None:  # noqa: N802
    """Take the place of Solara's frame and title bar."""
    solara.Div(children=children)

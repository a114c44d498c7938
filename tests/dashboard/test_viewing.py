"""What the page shows, without a browser."""

import json
from itertools import combinations

import numpy as np
import pytest

import abm
from abm.dashboard.charts import charts, counts, estimate_chart, estimate_in_words
from abm.dashboard.drawing import draw_map
from abm.dashboard.layout import lay_out
from abm.dashboard.sliders import adjusted, sliders
from abm.dashboard.so_far import tallies_by
from abm.dashboard.story import life_story
from abm.dashboard.viewing import Mark, Viewing
from abm.rules.outcomes import Record
from abm.scenario import shipped
from tests.support import day, fleet, river

SMALL = {"stocks.run.run_size": 1500}


def shown(viewing):
    return {count.label: count for count in counts(viewing, viewing.swimmers())}


def drawn(viewing, **options):
    return draw_map(viewing, lay_out(viewing.plan), viewing.swimmers(), 0, **options)


def tagging_river():
    tagging = {"quota": 100, "acoustic_share": 0.5, "schedule": "first-come"}
    return river(
        SMALL,
        fleets=[fleet(mortality=0, tagging=tagging)],
        receivers=[{"name": "bar", "area": "Mouth", "detection": 1}],
    )


@pytest.mark.parametrize("name", shipped())
def test_every_shipped_scenario_opens_with_fish_and_takes_its_sliders(name):
    plan = abm.load(name)
    if not plan.sites:
        plan = plan.changed({f"stocks.{stock.name}.run_size": 1500 for stock in plan.stocks})
    viewing = Viewing(plan)
    swimming = viewing.swimmers().number
    assert len(swimming) > 0
    assert drawn(viewing).count('class="area"') == len(plan.areas)
    assert life_story(viewing, swimming[0]).entries
    assert json.dumps(charts(viewing), allow_nan=False)
    viewing.score()
    assert bool(viewing.estimates.questions) == bool(plan.sites or plan.taggers or plan.strata)
    for asked in viewing.estimates.questions.values():
        assert json.dumps(estimate_chart(viewing, next(iter(asked.values()))), allow_nan=False)
    for one, other in combinations(lay_out(plan).boxes, 2):
        apart = abs(one.middle - other.middle) >= one.width
        assert apart or one.level(0) <= other.top or other.level(0) <= one.top
    for end in ("least", "most"):
        values = {slider.name: getattr(slider, end) for slider in sliders(plan)}
        changed = {slider.name: slider.value for slider in sliders(adjusted(plan, values))}
        assert changed == pytest.approx(values)


def test_the_counts_are_those_of_a_run_with_the_same_seed():
    plan = river(SMALL, fleets=[fleet(mortality=0.5)])
    found = shown(Viewing(plan, seed=7, steps=plan.days))
    fish, block = (abm.simulate(plan, seed=7, engine=engine) for engine in ("mesa", "block"))
    for label in ("Catch", "Fishing deaths", "Escapement"):
        path = f"totals/{label.lower().replace(' ', '_')}"
        assert found[label].value == fish[path][0] > 0
        assert found[label].note == f"block model {block[path][0]:,.0f}"


def test_fish_are_placed_by_the_distance_they_have_swum():
    viewing = Viewing(river(SMALL), steps=24)
    swimmers = viewing.swimmers()
    km = np.where(swimmers.area == 0, 24 * swimmers.along, 24 + 12 * swimmers.along)
    assert len(km) == len(viewing.model.fish) > 100
    np.testing.assert_allclose(km, 12 * (24 - viewing.fish["arrival"][swimmers.number]))


def test_marks_match_the_agents_tags():
    viewing = Viewing(tagging_river(), steps=21)
    swimmers = viewing.swimmers()
    marks = dict(zip(swimmers.number, swimmers.mark, strict=True))
    assert {Mark.FLOY_TAG, Mark.TRANSMITTER} <= set(marks.values())
    for fish in viewing.model.fish:
        assert (marks[fish.number] == Mark.TRANSMITTER) == fish.has_transmitter
        assert (marks[fish.number] >= Mark.FLOY_TAG) == (fish.floy_tags > 0)


def test_a_story_runs_from_arrival_to_fate():
    viewing = Viewing(tagging_river(), steps=70)
    tags = viewing.model.season.tags
    story = life_story(viewing, tags["fish"][tags["acoustic"]][0])
    text = " ".join(words for _, words in story.entries)
    parts = ["Entered Sound", "Caught by nets", "transmitter", "Heard by the", "as escapement"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_a_fleet_is_shown_only_in_the_step_when_it_fished():
    viewing = Viewing(river(SMALL, fleets=[fleet(openings=[day(20)])]), steps=20)
    open_after = []
    for _ in range(3):
        open_after.append('class="fished"' in drawn(viewing))
        viewing.step()
    assert open_after == [False, True, False]
    assert 'class="fished"' in drawn(viewing, days_fished=3)


def test_a_closed_site_is_shown_pass_by_pass():
    viewing = Viewing(abm.load("closed-site"))
    caught = [0]
    while viewing.running:
        viewing.step()
        found = shown(viewing)
        caught.append(found["Catch"].value)
        assert found["In the water"].value == 100 - caught[-1]
        stories = [life_story(viewing, number).entries for number in range(100)]
        last = [entries[-1] for entries in stories if "Held out" in entries[-1][1]]
        assert sum(when == f"Pass {viewing.steps}" for when, _ in last) == caught[-1] - caught[-2]
    assert len(set(caught)) == 4
    assert charts(viewing)[0]["series"][0]["data"] == [50, 25, 12.5]


def test_names_stay_text_on_the_map():
    page = drawn(Viewing(river(SMALL | {"areas.Mouth.name": "<b>&"})))
    assert "<b>" not in page
    assert "&lt;b&gt;&amp;" in page


def test_stocks_may_pass_two_areas_in_opposite_orders():
    stock = {"run_size": 10, "peak": day(24), "sd_days": 4, "speed_km_per_day": 12}
    routes = {"up": ["Sound", "Mouth"], "down": ["Mouth", "Sound"]}
    plan = river(stocks=[stock | {"name": name, "route": way} for name, way in routes.items()])
    assert len(lay_out(plan).links) == 2


def test_a_run_with_no_fish_shows_empty_water():
    viewing = Viewing(river({"stocks.run.run_size": 0}))
    assert shown(viewing)["In the water"].value == 0
    assert drawn(viewing).count('class="area"') == 2


def estimate_of(viewing, title, label=None):
    viewing.score()
    asked = viewing.estimates.questions[title]
    question = asked[label] if label else next(iter(asked.values()))
    return question, viewing.estimates.course(question)[-1]


@pytest.mark.parametrize("name", ["river-recapture", "tyee-telemetry"])
def test_scoring_as_it_goes_ends_with_the_scores_of_a_run(name):
    plan = abm.load(name)
    plan = plan.changed({f"stocks.{plan.stocks[0].name}.run_size": 1000})
    viewing, run = Viewing(plan, seed=3, steps=plan.days), abm.simulate(plan, seed=3)
    viewing.score()
    for question in (q for asked in viewing.estimates.questions.values() for q in asked.values()):
        group, last = f"estimates/{question.estimator}", viewing.estimates.course(question)[-1]
        parts = [
            run[f"{group}/{n}"][question.place] for n in ("estimate", "lower", "upper", "truth")
        ]
        np.testing.assert_array_equal([*last[1:], question.truth], parts)


def test_the_running_estimate_is_chapmans_from_the_events_so_far():
    plan = abm.load("river-recapture")
    plan = plan.changed({f"stocks.{plan.stocks[0].name}.run_size": 2000})
    viewing = Viewing(plan, steps=(plan.stocks[0].peak - plan.start).days + 3)
    events = abm.simulate(plan, detail="events").frame("events")
    events = events[events["time"] < viewing.steps]
    net = events["kind"][events["fleet"] == plan.test_fishery.name]
    marked = (events["kind"] == "tagged").sum()
    caught, again = (net == "caught").sum(), (net == "tag_reported").sum()
    question, now = estimate_of(viewing, "Run size, Chapman")
    assert again > 0
    assert now.estimate == pytest.approx((marked + 1) * (caught + 1) / (again + 1) - 1)
    assert now.lower < now.estimate < now.upper
    assert estimate_in_words(viewing, question).endswith("The truth is 2,000.")


def test_receivers_give_away_nothing_that_they_have_yet_to_hear():
    plan = abm.load("tyee-telemetry", {"stocks.summer.run_size": 1000})
    viewing = Viewing(plan, steps=80)
    records = tallies_by(viewing.model, 70)["observations/encounters"][0]
    heard = records["time"][records["kind"] == Record.DETECTION]
    assert 0 < heard.max() < 70


@pytest.mark.parametrize(
    ("method", "names"), [("removal", ["zippin"]), ("marking", ["chao", "schnabel", "huggins"])]
)
def test_the_first_passes_are_scored_as_a_shorter_survey_is(method, names):
    plan = abm.load("closed-site", {"survey.method": method, "survey.estimators": names})
    viewing = Viewing(plan.changed({"survey.passes": 5}), steps=3)
    shorter = abm.simulate(plan.changed({"survey.passes": 3}))
    for title, name in zip(viewing.estimates.questions, names, strict=True):
        expected = shorter[f"estimates/{name}/estimate"].item()
        assert estimate_of(viewing, title)[1].estimate == pytest.approx(expected)

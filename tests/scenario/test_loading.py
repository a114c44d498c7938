from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.scenario import Area, Fish, Fleet, Scenario, Stock, Trait, loads, shipped
from abm.scenario.overrides import parse_overrides

TEXT = shipped()["two-reaches"].read_text()


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_survives_being_written_out(name):
    scenario = abm.load(name)
    assert loads(scenario.to_toml()) == scenario


def test_a_scenario_built_in_python_equals_its_file():
    stock = Stock(
        name="summer", run_size=20_000, peak=date(2026, 7, 25), sd_days=5, speed_km_per_day=12
    )
    built = Scenario(
        name="two-reaches",
        start=date(2026, 7, 1),
        days=60,
        areas=[Area(name="Sound", length_km=24), Area(name="Mouth", length_km=12)],
        stocks=[stock],
        fish=Fish(catchability=Trait(distribution="gamma", cv=0.8)),
        fleets=[Fleet(name="gillnet", gear="gillnet", area="Sound", catch_rate=0.1, mortality=1)],
    )
    assert built == abm.load("two-reaches", {"description": None})


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        (
            "fleets.gillnet.catch_rte=0.2",
            "fleets.gillnet.catch_rte: unknown key. Did you mean 'catch_rate'",
        ),
        ("fish.catchabilty.cv=1", "fish.catchabilty: unknown key. Did you mean 'catchability'"),
        ("fleets.gilnet.mortality=1", "fleets.gilnet.mortality: .* Did you mean 'gillnet'"),
        ("fleets.gillnet.area=Sund", "fleets.gillnet.area: .* Did you mean 'Sound'"),
        (
            "fleets.gillnet.catch_rate=1.2",
            "fleets.gillnet.catch_rate: 1.2 is too large. Use a value below 1",
        ),
        ("fleets.gillnet.mortality=50", "fleets.gillnet.mortality: .* 20% is 0.2"),
        ("fleets.gillnet.mortality=true", "mortality: True is not a number"),
        ("fleets.gillnet.mortality=nan", "mortality: nan"),
        (
            "fleets.gillnet.openings=[2026-09-30]",
            "gillnet.openings: .*2026-09-30 is outside .*`days`",
        ),
        ("fleets.gillnet.openings=[2026-07-04, 2026-07-04]", "two overlap on 2026-07-04"),
        ("fleets.gillnet.vessels=10", "takes no account of effort"),
        ("fleets.gillnet.catch_rate={q=0.001}", "needs effort"),
        ("fleets.gillnet.gear=sein", "Did you mean 'seine'"),
        ("stocks.summer.peak=2025-07-25", "stocks.summer.peak: the run misses the season"),
        ("stocks.summer.peak=25", "25 is not a date"),
        ("stocks.summer.run_size=1e12", "50,000,000 fish at most"),
        ("areas.Mouth.name=Sound", "'Sound' is used 2 times"),
        ("fish.catchability={distribution='mixture', cv=2}", "at most 1"),
        ("fish.correlations={arrival_speed=0.9, speed_condition=0.9}", "cannot all hold"),
        ("days.first=1", "`days` is a single value"),
        ("days", "write KEY=VALUE"),
        ("test_fishery={area='Mouth', km=13, catch_share=0.1}", "test_fishery.km: .* Use 0 to 12"),
    ],
)
def test_bad_input_names_the_key_and_the_fix(setting, words):
    with pytest.raises(abm.InputError, match=words):
        abm.load("two-reaches", parse_overrides([setting]))


def test_overrides_pick_names_with_dots_and_displace_rival_keys():
    settings = ["areas.Mouth.name=Area 4.1", "areas.Area 4.1.cells=3", "fleets.gillnet=none"]
    timing = "stocks.summer.timing={first=2026-07-10, values=[1, 2]}"
    scenario = abm.load("two-reaches", parse_overrides([*settings, timing]))
    assert (scenario.areas[1].cells, scenario.fleets, scenario.stocks[0].peak) == (3, (), None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_notepad_loads(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(TEXT.replace("Mouth", "Rivière"), encoding=encoding, newline="\r\n")
    assert abm.load(path).areas[1].name == "Rivière"


def test_a_timing_table_is_found_beside_its_scenario_and_kept_inside_it(tmp_path):
    (tmp_path / "index.csv").write_text("Date,Index\n10-Jul,1\n11-Jul,3\n")
    timing = 'timing = { file = "index.csv", column = "index" }'
    (tmp_path / "mine.toml").write_text(TEXT.replace("peak = 2026-07-25\nsd_days = 5", timing))
    text = abm.load(tmp_path / "mine.toml").to_toml()
    (tmp_path / "index.csv").unlink()
    kept = loads(text).stocks[0].timing
    assert (kept.first, kept.values) == (date(2026, 7, 10), (1, 3))


def leaves(value, key=""):
    items = (
        enumerate(value, 1)
        if isinstance(value, tuple)
        else value.items()
        if isinstance(value, dict)
        else ()
    )
    for name, item in items:
        label = (
            item["name"]
            if isinstance(name, int) and isinstance(item, dict) and "name" in item
            else name
        )
        yield f"{key}{label}"
        yield from leaves(item, f"{key}{label}.")


SCENARIOS = {name: abm.load(name) for name in shipped()}
KEYS = [
    (name, key) for name, each in SCENARIOS.items() for key in list(leaves(each.model_dump()))[:250]
]
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=5),
    st.dates(),
    st.datetimes(),
    st.times(),
)


@settings(max_examples=600)
@given(
    st.sampled_from(KEYS),
    SCALARS
    | st.lists(SCALARS, max_size=2)
    | st.dictionaries(st.text(max_size=3), SCALARS, max_size=2),
)
def test_any_value_at_any_key_loads_or_gets_a_message(place, value):
    name, key = place
    try:
        outcome = SCENARIOS[name].changed({key: value}).name
    except abm.InputError as error:
        outcome = str(error).removeprefix(f"{name}: ")
    assert outcome


@settings(max_examples=200)
@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=6))
def test_a_damaged_file_loads_or_gets_a_message_that_names_it(tmp_path, place, cut, junk):
    path, data = tmp_path / "mine.toml", TEXT.encode()
    path.write_bytes(data[:place] + junk + data[place + cut :])
    try:
        outcome = f"{path}: {abm.load(path).name}"
    except abm.InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))

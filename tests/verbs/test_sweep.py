import ast

import numpy as np
import pandas as pd
import pytest

import abm
from abm.engines.build import Rebuilder, build_world
from abm.engines.compiled import CompiledEngine
from abm.scenario.overrides import editable
from abm.scenario.variants import Variants
from tests.rules.canyons import canyon, station
from tests.support import assert_mean, day, fleet


def busy():
    """Return a small scenario with a number in most kinds of section."""
    seine = station(
        "seine", km=1, tagging={"quota": 60, "schedule": "spread", "acoustic_share": 0.5}
    )
    seine |= {
        "fallback": {"share": 0.3, "returns": 0.5},
        "selectivity": {"l50_mm": 600, "l95_mm": 700},
    }
    traits = {
        "catchability": {"cv": 0.4},
        "speed": {"cv": 0.2},
        "length": {"mean_mm": 700, "cv": 0.1},
    }
    return canyon(
        {"stocks.run.run_size": 400, "migration.holding": {"share": 0.2}, "days": 60},
        fleets=[fleet(area="Canyon", mortality=0.3, catch_rate={"q": 0.01}, vessels=10)],
        stations=[seine, station("net", area="River", year_cv=0.2)],
        barriers=[{"name": "dam", "area": "River", "km": 1, "fallback": {"share": 0.1}}],
        receivers=[{"name": "line", "area": "River", "detection": 0.8}],
        fish=traits | {"correlations": {"speed_catchability": 0.3}},
        tags={"floy": {"shedding": 0.1}},
        condition={"death_sensitivity": 2},
        mark_recapture={},
    )


def numbers_in(node, key=""):
    if isinstance(node, list):
        node = {item["name"]: item for item in node if isinstance(item, dict) and "name" in item}
    if isinstance(node, dict):
        for name, item in node.items():
            yield from numbers_in(item, f"{key}.{name}" if key else name)
    elif type(node) in (int, float):
        yield key, node


@pytest.mark.parametrize("scenario", [busy(), abm.load("closed-site")], ids=lambda s: s.name)
def test_a_rebuilt_world_is_the_world_of_the_changed_scenario_for_every_number(scenario):
    tried = 0
    for key, value in numbers_in(editable(scenario)):
        other = value + 1 if isinstance(value, int) else 0.6 * value or 0.1
        try:
            whole = scenario.changed({key: other})
        except abm.InputError:
            continue
        variants = Variants(scenario, {key: value})
        variant, alike = variants.at({key: other})
        assert variant == whole, key
        world = Rebuilder(variants).world(variant) if alike else build_world(variant)
        quick = CompiledEngine(variant, seed=1, detail="totals", world=world).run(range(2))
        for path, values in CompiledEngine(whole, seed=1, detail="totals").run(range(2)).items():
            np.testing.assert_allclose(quick[path], values, rtol=1e-7, err_msg=f"{key}: {path}")
        tried += alike
    assert tried > 25


@pytest.mark.parametrize(
    ("scenario", "parameters"),
    [
        (busy(), {"fish.catchability.cv": [0, 0.3, 4], "stocks.run.run_size": [300, 900, 500]}),
        (busy(), {"days": [50, 70, 60], "stocks.run.peak": [day(20), day(22), day(30)]}),
        (busy(), {"stations.seine.fallback": [None, {"share": 0.9}, {"share": 0.1}]}),
        (abm.load("labelle-ideal"), {"test_fishery.hours_per_day": [1, 2, 3]}),
        (abm.load("closed-site"), {"sites.site.fish": [40, 90, 300], "survey.passes": [3, 3, 4]}),
    ],
)
def test_each_row_is_that_replicate_of_the_changed_scenario(scenario, parameters):
    found = abm.sweep(scenario, parameters, seed=5, threads=2)
    pd.testing.assert_frame_equal(found, abm.sweep(scenario, parameters, seed=5, threads=1))
    for number, row in found.iterrows():
        changed = scenario.changed({key: values[number] for key, values in parameters.items()})
        alone = abm.simulate(changed, seed=5, first_replicate=number)
        assert row["catch"] == alone["totals/catch"][0]
        for name in (name for name in alone.estimators if name in row):
            expected = [alone[f"estimates/{name}/{part}"].item() for part in ("estimate", "truth")]
            np.testing.assert_allclose([row[name], row[f"{name}_truth"]], expected, rtol=1e-7)


def test_unequal_catchability_matches_its_closed_form_and_no_file_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cv = pd.Series(np.linspace(0.1, 1.5, 60), index=range(100, 160))
    scenario = canyon(fleets=[fleet(area="Canyon", catch_rate=0.2)])
    found = abm.sweep(scenario, pd.DataFrame({"fish.catchability.cv": cv}), threads=1)
    escaping = (1 - 2 * np.log(0.8) * cv**2) ** (-1 / cv**2)
    assert_mean(found["escapement"] / found["run_size"] - escaping, 0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"fish.speed.cv": [0.1, -1]}, r"fish.speed.cv: -1.0 is too small.*In set 1"),
        ({"stations.net.km": [1, 50]}, "50 is past the end"),
        ({"fish.sped.cv": [0.1]}, "Did you mean 'speed'"),
        ({"fish.speed.cv": [0.1, 0.2], "days": [60]}, "as many values"),
        ({"fish.speed.cv": 0.1}, "give a list"),
        ({}, "give a frame"),
    ],
)
def test_bad_parameters_are_named(parameters, words):
    with pytest.raises(abm.InputError, match=words):
        abm.sweep(busy(), parameters, threads=1)


def test_changed_agrees_with_set(tmp_path):
    (tmp_path / "run.csv").write_text("date,a,b\n2026-07-05,1,0\n2026-07-06,1,3\n")
    text = (
        canyon(fleets=[fleet(area="Canyon")])
        .to_toml()
        .replace("peak = 2026-07-25\nsd_days = 4.0", "")
    )
    (path := tmp_path / "s.toml").write_text(
        text.replace("run_size = ", 'timing = { file = "run.csv", column = "a" }\nrun_size = ')
    )
    cases = [(path, {"stocks.run.timing.column": "b"}), (path, {"start": day(365)})]
    cases += [(path, {"fish.speed.cv": 0.2}), ("river-recapture", {"fish.catchability.cv": 0.3})]
    cases += [("coho", {"fish.speed.ratio": 2, "fish.speed.distribution": "mixture"})]
    for source, changes in cases:
        assert abm.load(source).changed(changes) == abm.load(source, changes)
    loaded = abm.load(path)
    (tmp_path / "run.csv").unlink()
    assert (
        loaded.changed({"days": 99}).stocks == loaded.changed({"name": "x"}).stocks == loaded.stocks
    )


def test_variants_parse_no_source_since_threads_can_crash_the_parser(monkeypatch):
    scenario, parsed = abm.load("two-reaches"), []
    Variants(scenario, {"fish.catchability.cv": 0.3})  # anything that is imported lazily
    with monkeypatch.context() as patch:
        patch.setattr("ast.parse", lambda *source, **_: parsed.append(source) or ast.Module([], []))
        Variants(scenario, {"fish.catchability.cv": 0.3})
    assert not parsed

from pathlib import Path

import numpy as np
import pytest

import abm
from abm.measures.runs import performances
from abm.programmes.branches.river import river_of
from abm.programmes.branches.stress import recipe
from abm.scenario import shipped
from abm.verbs.report import findings, write_report

BRANCHES = abm.load(Path(__file__).with_name("branches.toml")).changed({"stocks.UC.run_size": 2000})


def test_a_branching_river_is_scored_and_drawn(tmp_path):
    results = abm.simulate(BRANCHES, replicates=200, seed=1, threads=1)
    scored = performances(results, "branch_share")
    assert {x: did.truth.value for x, did in scored.items()} == pytest.approx(
        {"LWE": 0.3, "ENL": 0.1, "LMR": 0.6}
    )
    for did in scored.values():
        assert did.coverage.value == pytest.approx(0.95, abs=3 * (0.0475 / 200) ** 0.5)
    heard = performances(results, "branch_share_heard")["LMR"].relative_bias
    assert heard.value == pytest.approx(-0.5 * 0.3, abs=3 * heard.se)
    assert "Nothing shows what is missed at 'TUM', 'ENA' and 'MRC'" in str(
        findings(results).verdicts
    )
    write_report(results, tmp_path / "report.html")
    assert "The paths from the tagging site" in (tmp_path / "report.html").read_text("utf-8")


def test_the_truth_follows_deaths_fishing_strays_and_fallback():
    """With every fish tagged and every passage heard, the histories show where the run ended."""
    trap = {"name": "trap", "gear": "weir", "area": "Dam", "catch_share": 1}
    net = {"name": "net", "gear": "gillnet", "area": "Methow", "catch_rate": 0.05, "mortality": 1}
    lossy = BRANCHES.changed(
        {
            "stations": [trap | {"tagging": {"acoustic_share": 1}, "mortality": 0.1}],
            "fleets": [net],
            "areas.Mainstem.natural_mortality": 0.1,
            "areas.Wenatchee.overshoot": {"share": 0.5, "areas": ["Entiat"], "returns": 0.6},
            "barriers": [
                {
                    "name": "falls",
                    "area": "Wenatchee",
                    "km": 20,
                    "fallback": {"share": 0.4, "returns": 0.5},
                }
            ],
        }
        | {f"receivers.{line.name}.detection": 1 for line in BRANCHES.receivers}
    )
    results = abm.simulate(lossy, replicates=30, seed=1, threads=1)
    tagged = results["observations/acoustic_tagged"].sum(axis=(1, 2)) / 2000
    heard = results["estimates/branch_share_heard/estimate"][:, 0] * tagged[:, None]
    errors = heard - results["estimates/branch_share_heard/truth"][:, 0]
    assert (abs(errors.mean(axis=0)) < 3.5 * errors.std(axis=0) / 30**0.5).all()


def test_no_other_shipped_scenario_is_of_this_kind():
    assert [name for name in shipped() if river_of(abm.load(name))] == ["priest-rapids"]


def test_routes_that_join_again_are_not_scored_and_the_report_says_why():
    route = ["Dam", {"Wenatchee": 0.5, "Entiat": 0.5}, "Methow"]
    results = abm.simulate(
        BRANCHES.changed({"stocks.UC.route": route, "telemetry": None}), threads=1
    )
    assert "routes that part join again" in findings(results).verdicts[0]


def test_a_season_with_no_tags_has_a_status_and_a_report():
    results = abm.simulate(BRANCHES.changed({"fleets.trap.tagging.quota": 0}), threads=1)
    assert results.labels("outcome")[results["estimates/branch_share/status"][0, 0, 0]] == "no_tags"
    assert "No share of the run could be estimated" in findings(results).verdicts[0]


@pytest.mark.parametrize(
    ("name", "bias"),
    [("tag loss", -0.1), ("dead arrays", -0.3), ("overshoot", 0), ("fallback after tagging", None)],
)
def test_the_recipe_breaks_what_it_names(name, bias):
    plan = recipe(BRANCHES).stress()
    assert len(plan.does_not_apply) == 2  # one stock has one length and one timing
    breach = next(each for each in plan.assumptions if each.name == name)
    level = -1 if name == "dead arrays" else breach.plausible
    results = abm.simulate(
        BRANCHES.changed(plan.levels_of(breach)[level].set), replicates=40, seed=1, threads=1
    )
    did = performances(results, "branch_share")["LWE" if name == "overshoot" else "LMR"]
    if bias is None:  # a tenth of the tags leave, but only the handled fish among the run
        bias = 0.9 * 0.6 / did.truth.value - 1
    assert did.relative_bias.value == pytest.approx(bias, abs=0.01 + 3 * did.relative_bias.se)


def test_priest_rapids_has_the_histories_that_it_was_calibrated_to():
    results = abm.simulate(abm.load("priest-rapids"), replicates=2, detail="events", threads=1)
    rows = results.frame("encounters")
    first = rows.groupby(["replicate", "tag", "place"], observed=True)["time"].min().unstack()
    days = first[["PRA", "RIA", "RRF", "WEA"]].diff(axis=1).iloc[:, 1:]
    days = days.where(days > 0)
    observed = np.array([[2.8, 1.0, 1.8], [4.8, 2.1, 2.9], [10.6, 9.9, 10.3]])
    assert days.quantile([0.1, 0.5, 0.9]).to_numpy() == pytest.approx(observed, rel=0.2)
    assert np.diag(days.corr("spearman"), 1) == pytest.approx([0.30, 0.37], abs=0.07)
    assert first.filter(regex="ICH|PRO|Lower").notna().any(axis=1).mean() == pytest.approx(
        0.19, abs=0.02
    )

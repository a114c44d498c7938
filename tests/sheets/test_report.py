import numpy as np
import pytest
import typer
from scipy import stats
from typer.testing import CliRunner

from abm.errors import InputError
from abm.estimators.result import make_estimate
from abm.sheets import command as shared
from abm.sheets.checks import Check, checked, goodness_of_fit, same_share
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page, writes_report


@writes_report
@shared.reads_table
def count(source, form: shared.Format = "table"):
    found = make_estimate([len(source.table(["site"]).rows)], 1.0, 1.0, np.inf)
    shared.note("counted <rows>")
    shared.print_estimates({"site": ["all"]}, found, form)
    return lambda: Page(
        "Rows", overview(Cases.of({"site": ["all"]}, found), "the count"), ["None."]
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("site\nx\ny\n")
    app = typer.Typer()
    app.command()(count)
    return lambda *more: CliRunner().invoke(app, ["a.csv", *more], catch_exceptions=False)


def test_a_report_is_written_only_on_request_and_changes_no_output(run, tmp_path):
    plain = run()
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
    for _ in range(2):
        assert run("--report", "a.html").stdout == plain.stdout
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "The count is estimated at 2 (95% interval from 1, with no upper limit)." in page
    assert "counted &lt;rows&gt;" in page
    assert "a.csv (SHA-256" in page


def test_a_report_replaces_no_page_but_its_own(run, tmp_path):
    run("--report", "a.html")
    page = tmp_path / "a.html"
    page.write_text(edited := page.read_text(encoding="utf-8") + "mine", encoding="utf-8")
    with pytest.raises(InputError, match="would replace"):
        run("--report", "a.html")
    assert page.read_text(encoding="utf-8") == edited
    with pytest.raises(InputError, match=r"End it with \.html"):
        run("--report", "a.csv")


@pytest.mark.parametrize(
    ("p_values", "words"),
    [
        ([np.nan], "cannot test"),
        ([0.3], "do not contradict the assumption that all is well (p = 0.30)"),
        ([0.03], "cast doubt on"),
        ([0.0001], "The data contradict"),
        ([0.02] + [0.5] * 19, "None of the 20 cases clearly contradicts"),
        ([0.02] * 5 + [0.5] * 15, "Taken together"),
        ([0.5, 0.001, np.nan], "In 1 of the 2 cases that can be tested (b)"),
    ],
)
def test_a_verdict_allows_for_the_number_of_tests(p_values, words):
    names = list("abcdefghijklmnopqrst")[: len(p_values)]
    assert words in checked(names, [Check("Well", "all is well", p_values, "", "")]).verdicts[0]


def test_the_tests_agree_with_scipy():
    observed, expected = [30, 12, 8, 1, 0], [25, 15, 8, 2.5, 0.5]
    peer = stats.chisquare([30, 12, 8, 1], [25, 15, 8, 3], ddof=1)
    assert goodness_of_fit(observed, expected, fitted=2).p_value == pytest.approx(peer.pvalue)
    peer = stats.chi2_contingency([[20, 35], [80, 65]], correction=False)
    assert same_share([20, 35], [100, 100]) == pytest.approx(peer.pvalue)
    exact = stats.fisher_exact([[1, 5], [9, 5]]).pvalue
    assert same_share([1, 5], [10, 10]) == pytest.approx(exact, abs=3 * np.sqrt(exact / 2000))

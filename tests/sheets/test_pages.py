"""Each family's report says what its data show, and its checks seldom raise a false alarm."""

import html
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from abm.programmes.sites.sheets.page import third_pass_excess
from abm.programmes.telemetry.sheets.page import page as survival_page
from tests.support import sentences_in

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "analysis/sheet_checks.py"))
TAGS = "fleet,tagged,acoustic_tagged,acoustic_passed,recovered|a,900,90,80,40|b,900,90,80,{}"
WEEKS = "week,marked,recaptured,unmarked|1,200,40,300|2,200,{},600|3,200,40,1500|4,200,40,200"
PAIR = (
    "fishery,kind,marked,unmarked,sampled,total,marked_released,unmarked_released"
    "|sport,selective,50,0,100,1000,9000,18000|rack,escapement,100,{},900,900,,"
)
DIT = "dit --release-mortality 0.1"
DAYS = "date,catch,available,effort|" + "|".join(
    f"2020-09-{day:02},{day**2 + day % 2},1000,{day}" for day in range(1, 13)
)
TIMES = "history,count|1000,40|0100,40|0010,40|0001,40|1100,9|0011,9|1010,9|0101,9|1111,{}"


@pytest.mark.parametrize(
    ("command", "sheet", "words"),
    [
        ("labelle", TAGS.format(38), "do not contradict the assumption that every release group"),
        ("labelle", TAGS.format(5), "data contradict the assumption that every release group"),
        ("removal", "site,pass1,pass2,pass3|A,400,200,100", "is the same on every pass (p = "),
        ("removal --method ml-1", "site,pass1,pass2,pass3|A,400,100,90", "data contradict"),
        ("removal --method zippin", "site,pass1,pass2|A,4,9", "give no estimate"),
        ("recapture", "site,marked,caught,recaptured|A,50,40,3|B,9,9,", "Fewer than 7 recaptures"),
        ("recapture", WEEKS.format(40), "do not contradict the assumption that either"),
        ("recapture", WEEKS.format(8), "data contradict the assumption that either"),
        ("recapture --pool auto", WEEKS.format(1), "The releases are pooled as "),
        ("recapture --method time-stratified", WEEKS.format(40), "first or last stratum holds"),
        ("recapture", "sample,caught,recaptured|1,100,0|2,100,30|3,100,5", "data contradict"),
        ("recapture", "times1,times2,times3,times4,times5|200,30,10,8,6", "only a lower bound"),
        ("histories", TIMES.format(20), "data contradict the assumption that every fish is as"),
        ("histories --method cjs", TIMES.format(20), "only survival times recapture"),
        (DIT, PAIR.format(205), "do not contradict the assumption that unmarked and marked"),
        (DIT, PAIR.format(320), "data contradict the assumption that unmarked and marked"),
        ("cwt", "fishery,recovered,sampled,total|a,10,100,1000|b,100,500,500", "behind 50% of"),
        ("catch-rate --fit linear", DAYS, "data contradict the assumption that the catch rate"),
        ("catch-rate", DAYS.replace(",144,", ",1440,"), "On 1 day the catch is more"),
    ],
)
def test_a_report_says_what_its_data_show(estimate, tmp_path, command, sheet, words):
    page, text = tmp_path / "report.html", sheet.replace("|", "\n")
    assert estimate(f"{command} --report '{page}'", text)[0] == estimate(command, text)[0]
    text = html.unescape(page.read_text(encoding="utf-8"))
    verdict = re.sub("<.*?>", " ", re.search('"Verdict">(.*?)</section>', text, re.S)[1])
    assert 1 <= sentences_in(verdict) <= 5
    assert words in (verdict if "data contradict" in words else text)


@pytest.mark.parametrize(
    ("chances", "words"), [([0.7], "do not contradict"), ([0.3, 0.95], "data contradict")]
)
def test_tags_that_are_hard_to_hear_everywhere_are_found(chances, words):
    generator = np.random.default_rng(0)
    heard = generator.random((600, 4)) < generator.choice(chances, (600, 1))
    found = survival_page([("all", list("abcd"), heard)]).findings
    assert any(f"{words} the assumption that a fish missed" in x for x in found.verdicts)
    assert found.pictures[0].draw().axes


def test_the_third_pass_is_judged_exactly():
    # Only (1, 0, 1) and (0, 2, 0) have this total and rate of fall. Their weights are 1 and 1/2.
    assert third_pass_excess(np.array([[1.0, 0, 1]])) == pytest.approx((1 / 3, 2 / 9))


@pytest.mark.parametrize("check", STUDY["CHECKS"])
def test_a_check_raises_few_false_alarms(check):
    p = np.array(check(np.random.default_rng(1), 200, 300))
    assert np.isfinite(p).mean() > 0.9
    assert stats.binomtest(int((p < 0.05).sum()), 300, 0.05).pvalue > 0.001

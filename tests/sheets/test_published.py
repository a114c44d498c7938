"""The commands give the figures that others have published, from the sheets as they were saved."""

import numpy as np
import pytest

TRAP = "recapture --method time-stratified"
ENDS = "recapture --method darroch --pool-releases 1-2,5-6 --pool-recoveries 5-6"
TRINITY = "--jumps-after 22,39 --set-aside-marks 38,41 --set-aside-catch 11 --no-screen"
CURVE = "histories --method huggins --covariate length --covariate length^2 --time interacting"


@pytest.fixture
def data(shared):
    return shared / "field-data/recapture"


def numbers(cells):
    return [float(cell or "nan") for cell in cells]


@pytest.mark.parametrize(
    ("name", "command", "mean", "sd"),
    [
        ("trinity-weekly", TRAP, 5_834_690, 520_651),
        ("trinity-weekly", f"{TRAP} {TRINITY}", 5_834_690, 520_651),
        ("conne1987-daily", TRAP, 75_207, 3378),
        ("conne1987-daily", f"{TRAP} --travel log-normal", 75_720, 2982),
        ("moricetown-2010-weekly", f"{TRAP} --available 40/66", 22_078, 2267),
    ],
)
def test_a_run_is_within_one_sd_of_btspas(estimate, data, name, command, mean, sd):
    columns, _ = estimate(command, data / f"{name}.csv")
    assert numbers(columns["estimate"]) == [pytest.approx(mean, abs=sd)]
    assert numbers(columns["se"]) == [pytest.approx(sd, rel=0.2)]


@pytest.mark.parametrize(
    ("name", "command", "value", "se", "within"),
    [
        ("conne1991", ENDS, 67_882, 3593, 1),
        # The last four marks were never seen again, so the fish that they stand for are arbitrary.
        ("conne1991", "recapture --method darroch --allow-bound", 66_971, 3496, 12),
        ("harrisonf2011", f"{ENDS} --allow-bound", 73_440, 10_424, 1),
        ("harrisonf2011", "recapture --method darroch --pool 1-6", 70_426, 4545, 1),
        ("hare", "histories --method m0", 75.43, 3.46, 0.006),
        ("hare", "histories --method mt", 75.07, 3.35, 0.006),
        ("hare", "histories --method mb", 81.15, 8.26, 0.006),
        ("hare", "histories --method chao", 79.84, 6.37, 0.006),
        ("hare", "histories --method jackknife --order 1", 88.83, None, 0.006),
        ("hare", "histories --method jackknife --order 2", 93.77, None, 0.006),
        ("pike", "histories --method mt", 49_535.5, 3628.6, 0.06),
        (
            "pike",
            CURVE,
            59_209.9,
            9365.6,
            3,
        ),  # the likelihood is flat there: see docs/reference/estimators/histories.md
        ("dipper", "histories --method cjs-constant", 0.5602, None, 6e-5),
    ],
)
def test_an_estimate_is_the_published_one(estimate, data, name, command, value, se, within):
    columns, _ = estimate(command, data / f"{name}.csv")
    assert numbers(columns["estimate"]) == [pytest.approx(value, abs=within)]
    assert se is None or numbers(columns["se"]) == [pytest.approx(se, abs=within)]


def test_dippers_by_time(estimate, data):
    columns, _ = estimate("histories --method cjs", data / "dipper.csv")
    published = [0.7182, 0.4347, 0.4782, 0.6261, 0.5985]
    assert numbers(columns["estimate"][:5]) == pytest.approx(published, abs=6e-5)


def test_west_brook_calibrated_on_the_other_surveys(estimate, data, tmp_path):
    header, *surveys = (data / "west-brook-surveys.csv").read_text().splitlines()
    known, ratios, held = tmp_path / "known.csv", [], []
    for survey in surveys:
        known.write_text("\n".join([header, *(x for x in surveys if x != survey)]))
        site, truth, catches = survey.split(",", 2)
        command = f"removal --method hierarchical --calibration '{known}'"
        columns, _ = estimate(command, f"site,pass1,pass2\n{site},{catches}\n")
        value, lower, upper = (float(columns[x][0]) for x in ("estimate", "lower", "upper"))
        ratios.append(value / int(truth))
        held.append(lower <= int(truth) <= upper)
    assert abs(np.mean(ratios) - 1) < 0.05
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("lags", [False, True])
def test_marsh_creek_has_the_efficiency_that_its_totals_show(estimate, data, tmp_path, lags):
    header, *days = (data / "marsh-creek-trap-daily.csv").read_text().splitlines()
    year = "\n".join([header, *(day for day in days if day.startswith("2009"))])
    fish = f" --recaptures '{data / 'marsh-creek-trap-lags.csv'}'" * lags
    columns, _ = estimate(f"{TRAP} --one-trap{fish}", year)
    assert float(columns["lower"][0]) < 563 * 522 / 79 < float(columns["upper"][0])


def test_a_list_of_recaptures_gives_its_lags(estimate, data):
    columns, _ = estimate("recapture", data / "marsh-creek-trap-lags.csv")
    assert (columns["days"][0], round(float(columns["share_by_then"][0]), 2)) == ("1", 0.76)

"""The table of predictions beside outcomes."""

import pandas as pd

from analysis.validation import record, summary


def test_a_row_gives_medians_intervals_held_and_mean_errors():
    cases = [(10, 5, 20, 20, 0), (30, 25, 35, 24, 30), (50, 40, 90, 52, 53)]
    table = pd.DataFrame([record.Prediction("A", "fish", "case", *each) for each in cases])
    assert summary.table(table).endswith("| A | fish | 30 (25 to 35) | 24 | 2 of 3 | 6 | 9 |\n")


def test_the_page_has_the_saved_predictions():
    page = summary.PAGE.read_text(encoding="utf-8")
    assert summary.table(record.saved()) in page, "run analysis/validate.py"

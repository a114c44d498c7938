"""Predict real outcomes from data that leave them out, and set them beside what was observed.

    python analysis/validate.py STUDY ...    # runs these, and saves their predictions
    python analysis/validate.py              # puts all that are saved into docs/validation.md

A study is a module of `validation` with `predict(data)`, which yields `Prediction`s from the folder
of field data. Those files are other people's, and are not shipped.
"""

import argparse
from importlib import import_module
from pathlib import Path

from validation import record, summary

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("studies", nargs="*", metavar="STUDY")
    parser.add_argument(
        "--data", type=Path, default=Path(__file__).parents[2] / "shared/field-data"
    )
    given = parser.parse_args()
    if given.studies and not given.data.is_dir():
        parser.error(f"there is no folder {given.data}. Name the field data's with --data.")
    for name in given.studies:
        record.save(name, import_module(f"validation.{name}").predict(given.data))
        print(summary.table(record.saved(name)))
    if not given.studies:
        summary.publish(record.saved())

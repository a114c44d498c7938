"""A clean sheet, reshaped in seeded ways, gives the same answer or names the cause."""

import csv
import random
import re

import openpyxl
import pytest

from abm.errors import InputError
from abm.estimators.recapture import schnabel
from abm.estimators.removal import carle_strub
from abm.tables.cases import Source
from abm.tables.field_sheets import read_histories, read_many_samples, read_removals

SEEDS = 180
ORDINALS = ["first", "second", "third", "fourth"]
PASSES = [
    *(form.format for form in ("pass{}", "Pass 0{}", "Run {}", "catch_{}", "P{}", "Pass {} (n)")),
    lambda n: ORDINALS[n - 1],
    lambda n: f"{['1st', '2nd', '3rd', '4th'][n - 1]} pass",
    lambda n: f"Removal {['I', 'II', 'III', 'IV'][n - 1]}",
]


def removal_sheet(rng):
    """Return a sheet in one of three layouts, and the estimate for each site and species."""
    passes = rng.choice([3, 4])
    catches = {
        (f"S{site}", species): [rng.randint(low, 30 // n) for n in range(1, passes + 1)]
        for site in range(3)
        for species, low in (("trout", 1), ("char", 0))
    }
    catches = {key: [series[0] + 1, *series[1:]] for key, series in catches.items()}
    labels = [rng.choice(["site", "Site ID", "Station"]), rng.choice(["species", "Spp"])]
    order, count = rng.choice(["pass", "Run", "Pass no."]), rng.choice(["catch", "Count", "n"])
    long = [[*key, n, x] for key, series in catches.items() for n, x in enumerate(series, 1) if x]
    header, rows = rng.choice(
        [
            (
                [*labels, *map(rng.choice(PASSES), range(1, passes + 1))],
                [[*key, *series] for key, series in catches.items()],
            ),
            ([*labels, order, count], long),
            (
                [*labels, order, "FL (mm)"],
                [[*row[:3], rng.randint(60, 200)] for row in long for _ in range(row[3])],
            ),
        ]
    )

    def read(path):
        found = read_removals(Source(path))
        cases = zip(*(found.labels.get(name, ()) for name in ("site", labels[1])), strict=False)
        estimates = carle_strub(found.counts["catch"]).estimate
        return dict(zip(cases, estimates, strict=False)), [*found.notes, *found.labels]

    return header, rows, read, {key: carle_strub(x).estimate for key, x in catches.items()}


def recapture_sheet(rng):
    """Return fish's histories, or the samples that they make, and Schnabel's estimate by hand."""
    fish = ["1111", *(f"{rng.randrange(1, 16):04b}" for _ in range(40))]
    caught = [sum(x[t] == "1" for x in fish) for t in range(4)]
    marks = [sum("1" in x[:t] for x in fish) for t in range(5)]
    again = [sum(x[t] == "1" and "1" in x[:t] for x in fish) for t in range(4)]
    samples = [["A", t + 1, caught[t], again[t]] for t in range(4)]
    marked = rng.choice([marks, marks[1:], [n - m for n, m in zip(caught, again, strict=True)]])
    header, rows = rng.choice(
        [
            (["site", "history"], [["A", rng.choice(["h", ""]) + x] for x in fish]),
            (["site", "ch", "freq"], [["A", int(x), fish.count(x)] for x in sorted(set(fish))]),
            (["site", "y1", "y2", "y3", "y4"], [["A", *map(int, x)] for x in fish]),
            (["site", "Occasion", "n", "m"], samples),
            (["site", "sample", "C", "R", "M"], [[*x, marked[t]] for t, x in enumerate(samples)]),
        ]
    )

    def read(path):
        if header[1] in ("Occasion", "sample"):
            found = read_many_samples(Source(path))
            return {"A": schnabel(**found.counts).estimate[0]}, found.notes
        found, cases = read_histories(Source(path))
        estimates = [schnabel(**case.samples()).estimate for case in cases]
        return {"A": sum(estimates)}, found.notes

    return header, rows, read, {"A": sum(map(int.__mul__, caught, marks)) / sum(again)}


# Each change returns the words that must name it, if it may alter the answer.
def shuffled(rng, header, rows):
    order = rng.sample(range(len(header)), len(header))
    rng.shuffle(rows)
    for row in (header, *rows):
        row[:] = [row[index] for index in order]


def with_remarks(rng, header, rows):
    header.append("Comments")
    for row in rows:
        row.append(rng.choice(["", "turbid, cold", "net torn"]))


def with_blank_rows(rng, header, rows):
    rows.insert(rng.randrange(len(rows)), [""] * len(header))


def with_the_header_again(rng, header, rows):
    rows.insert(rng.randrange(1, len(rows)), list(header))


def with_a_wider_header(rng, header, rows):
    rows.insert(rng.randrange(1, len(rows)), [*header, "crew"])
    return "two different headers"


def with_a_narrower_header(rng, header, rows):
    rows.insert(at := rng.randrange(1, len(rows)), header[:-1])
    return "two different headers" if len(header) > 2 else f"row ({at + 2}|{at + 4}),"


def with_the_header_sorted_down(rng, header, rows):
    rows.insert(0, list(header))
    header[:] = rows.pop(rng.randrange(1, len(rows)))
    return "above it"


def with_an_unknown_name(rng, header, rows):
    header[rng.randrange(len(header))] = "Zählung"
    return "Zählung"


def with_totals(rng, header, rows):
    numeric = [isinstance(cell, int) for cell in rows[0]]
    name = rng.choice(["Total", "All sites", *["Combined"] * any(numeric)])
    sums = [sum(x) if n else "" for n, x in zip(numeric, zip(*rows, strict=True), strict=True)]
    sums[numeric.index(False)] = name
    rows.append(sums)
    return name


HARMLESS = [shuffled, with_remarks]
LAST = [
    *(None, None, with_blank_rows, with_the_header_again, with_a_wider_header),
    *(with_a_narrower_header, with_the_header_sorted_down, with_an_unknown_name, with_totals),
]


def save(rng, folder, rows):
    rows = [["Survey of 2026"], []] * rng.randrange(2) + rows
    if rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(folder / "sheet.xlsx")
        return folder / "sheet.xlsx"
    with (folder / "sheet.csv").open(
        "w", encoding=rng.choice(["utf-8-sig", "utf-16"]), newline=""
    ) as file:
        csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)
    return folder / "sheet.csv"


@pytest.mark.parametrize("sheet", [removal_sheet, recapture_sheet])
def test_the_same_answer_or_a_message_that_names_the_cause(tmp_path, caplog, sheet):
    for seed in range(SEEDS):
        rng = random.Random(seed)
        header, rows, read, expected = sheet(rng)
        header, rows = list(header), [list(row) for row in rows]
        for change in rng.sample(HARMLESS, rng.randrange(3)):
            change(rng, header, rows)
        last = LAST[seed % len(LAST)]
        cause = last and last(rng, header, rows)
        path = save(rng, tmp_path, [header, *rows])
        caplog.clear()
        try:
            answer, notes = read(path)
        except InputError as error:
            answer, notes = None, [str(error)]
        said = " ".join([caplog.text, *notes])
        same = answer is not None and answer == pytest.approx(expected)
        assert same or (cause and re.search(cause, said)), (seed, header, said)

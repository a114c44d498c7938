"""A released scenario and seed keep their numbers, unless a wrong rule is corrected."""

import pytest

import abm

# Catch, fishing deaths and escapement in replicates 0 and 1 of seed 1, from the first release.
RELEASED = {
    "gauntlet": [[3551, 3719], [1800, 1880], [28200, 28120]],
    "two-reaches": [[6249, 6285], [6249, 6285], [13751, 13715]],
    "river-recapture": [[2381, 2277], [0, 0], [10000, 10000]],
    "coho": [[1718, 1720], [1263, 1280], [1596, 1488]],
    "chinook": [[1415, 1359], [1106, 1060], [2492, 2441]],
}


@pytest.mark.parametrize("name", RELEASED)
def test_the_first_releases_numbers_stand(name):
    results = abm.simulate(abm.load(name), replicates=2, threads=1)
    totals = [
        results[f"totals/{each}"].tolist() for each in ("catch", "fishing_deaths", "escapement")
    ]
    assert totals == RELEASED[name]

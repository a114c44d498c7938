from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, gammaln

from abm.errors import InputError
from abm.estimators.branches import Network, Use, array_detection, branch_shares, follow_fish
from abm.estimators.branches.posterior import STOPPING, unheard

LINKS = [("dam", "A"), ("A", "B"), ("A", "C"), ("C", "D"), ("dam", "E"), ("dam", "sea")]
RIVER = Network(LINKS, outlets=["sea"])


def followed(histories, *, network=RIVER, timed=True, **options):
    """Each history is like "dam A B", and is repeated if it has a count."""
    if isinstance(histories, dict):
        histories = [each for each, count in histories.items() for _ in range(count)]
    fish, node = zip(
        *((n, x) for n, each in enumerate(histories) for x in each.split()), strict=True
    )
    time = np.arange(len(fish)) if timed else None
    return follow_fish(network, fish=fish, node=node, time=time, **options)


def by_node(values, network=RIVER):
    return dict(zip(network.nodes, values, strict=True))


@pytest.mark.parametrize(
    ("history", "end", "uses"),
    [
        ("dam A C D", "D", "0000"),
        ("dam D", "D", "00"),
        ("dam A C D B", "B", "00220"),  # overshoots
        ("dam A C E", "E", "0220"),  # falls back to a river below
        ("dam C D C A dam", "D", "000333"),  # a kelt
        ("dam A B sea", "B", "0003"),
        ("dam sea", "sea", "00"),
        ("dam D A B C", "C", "02020"),  # back to a branch that it had left, but less far
        ("B A dam E", "E", "1100"),  # heard as a smolt
    ],
)
def test_a_fish_ends_at_the_far_end_of_the_last_branch_that_it_entered(history, end, uses):
    paths = followed([history])
    assert RIVER.nodes[paths.end[0]] == end
    assert "".join(map(str, paths.use)) == uses


def test_times_and_not_rows_give_the_order():
    paths = follow_fish(RIVER, fish=[1, 1, 1], node=["B", "C", "dam"], time=[3, 2, 1])
    assert RIVER.nodes[paths.end[0]] == "B"


def test_without_times_no_detection_on_the_path_is_dropped():
    assert (followed(["D C A dam"], timed=False).use == Use.USED).all()


def test_the_posterior_is_the_sum_over_every_way_that_the_fish_could_have_ended():
    histories = ["dam", "dam", "A", "A BB0 BA0", "BB0", "A C D", "D", "C", "EB0 EA0", "EA0"]
    paths = followed(histories)
    ends = [  # D has one row and nothing beyond, and nothing was heard at sea
        [x for x in np.flatnonzero(RIVER.leads_to[end]) if x == end or paths.overlap[x]]
        for end in paths.end
    ]
    expected = np.zeros((len(RIVER.nodes), len(histories) + 1))
    for choice in product(*ends):
        stop = np.bincount(choice, minlength=len(RIVER.nodes))
        reach, log = RIVER.leads_to @ stop, 0.0
        for node in np.flatnonzero(paths.known):
            going = [reach[x] + 1 for x in RIVER.children[node] if paths.known[x]]
            weights = np.array([stop[node] + STOPPING, *going])
            log += gammaln(weights).sum() - gammaln(weights.sum())
        for node, heard in zip(paths.row_node, paths.heard_by_row, strict=True):
            if node and paths.overlap[node]:
                log += betaln(1 + heard, 1 + reach[node] - heard)
        expected[np.arange(len(reach)), reach - paths.known] += np.exp(log)
    for found, row in zip(unheard(paths), expected / expected[0].sum(), strict=True):
        assert np.pad(found, (0, len(row) - len(found))) == pytest.approx(row, abs=1e-12)


def test_with_many_fish_it_is_petersens_estimate():
    paths = followed({"A B": 3000, "B": 1000, "A": 3000, "dam": 5000})
    found = branch_shares(paths, run_size=120_000)
    assert by_node(found.estimate)["A"] == pytest.approx(10 * 6000 * 4000 / 3000, rel=1e-3)
    assert by_node(found.details["ends_here"])["A"] == pytest.approx(40_000, rel=2e-3)
    detection = array_detection(paths)
    assert detection.estimate[paths.rows.index("A")] == pytest.approx(0.75, abs=1e-3)
    assert detection.se[paths.rows.index("A")] == pytest.approx((0.1875 / 4000) ** 0.5, rel=0.01)


@pytest.mark.parametrize("count", [3, 30, 150])
def test_where_nothing_is_missed_the_interval_is_close_to_jeffreyss(count):
    paths = followed({"E": count}, tagged=300)
    found, at = branch_shares(paths), RIVER.index["E"]
    jeffreys = stats.beta(count + 0.5, 300 - count + 0.5)
    assert found.estimate[at] == count / 300
    limits = jeffreys.ppf([0.025, 0.975])
    assert [found.lower[at], found.upper[at]] == pytest.approx(limits, abs=0.2 * jeffreys.std())
    census = branch_shares(paths, run_size=300)
    assert [census.lower[at], census.se[at], census.upper[at]] == pytest.approx([count, 0, count])


def test_it_says_what_each_estimate_rests_on():
    found = branch_shares(followed({"B": 20, "C D": 2, "D": 1, "EB0 EA0": 9, "dam": 5}))
    assert by_node(found.details["basis"]) == {
        **{"dam": "tagged", "A": "minimum", "B": "minimum", "C": "rough", "D": "minimum"},
        **{"E": "corrected", "sea": ""},
    }
    shares = by_node(found.estimate)
    assert shares["A"] == pytest.approx(shares["B"] + shares["C"])  # a dead array
    assert by_node(found.status)["sea"] == "none_heard"


def test_a_fit_that_fails_says_why():
    assert set(branch_shares(follow_fish(RIVER, fish=[], node=[])).status) == {"no_tags"}
    assert set(branch_shares(followed(["A", "E"]), run_size=1).status) == {"impossible_counts"}
    halves = {f"{x}B0 {x}A0": 2000 for x in "AE"} | {
        x + y: 6000 for x in "AE" for y in ("A0", "B0")
    }
    assert set(branch_shares(followed(halves | {"dam": 9000})).status) == {"impossible_counts"}


def test_pooling_rows_mends_the_harm_of_rows_that_fail_together():
    paths = followed({"AB0 AA0 B": 300, "B": 300, "AB0 AA0": 300, "dam": 1100})
    assert by_node(branch_shares(paths).estimate)["A"] < 0.55
    pooled = branch_shares(paths.with_rows_pooled())
    assert by_node(pooled.estimate)["A"] == pytest.approx(0.6, abs=0.005)


def test_the_interval_covers_the_runs_own_escapement():
    generator, covered = np.random.default_rng(1), []
    ways = [[], ["A"], ["A", "BB0", "BA0"], ["A", "C"], ["A", "C", "D"], ["EB0", "EA0"]]
    nodes = [RIVER.index[name] for name in "ABCE"]
    for _ in range(400):
        run = generator.choice(6, 800, p=[0.2, 0.1, 0.2, 0.15, 0.15, 0.2])
        rows = [(n, x) for n, way in enumerate(run[:400]) for x in ways[way]]
        fish, node = np.array(rows)[generator.random(len(rows)) < 0.7].T
        found = branch_shares(follow_fish(RIVER, fish=fish, node=node, tagged=400), run_size=800)
        truth = [np.isin(run, x).sum() for x in ([1, 2, 3, 4], [2], [3, 4], [5])]
        covered.append((found.lower[nodes] <= truth) & (truth <= found.upper[nodes]))
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 4, abs=3 * (0.0475 / 400) ** 0.5)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ([("a", "b"), ("a", "c"), ("c", "b")], "'b' has two parents"),
        ([("a", "b"), ("c", "d")], "both 'a' and 'c' have no parent"),
        ([("a", "b"), ("c", "d"), ("d", "c")], "run in a circle"),
        ([("a", "a")], "run in a circle"),
        ([], "no links"),
    ],
)
def test_links_that_make_no_tree_are_refused(links, words):
    with pytest.raises(InputError, match=words):
        Network(links)

"""The report of `steelhead estimate labelle`."""

from collections.abc import Mapping, Sequence

import numpy as np

from abm.estimators import Estimate
from abm.estimators.result import Floats
from abm.pages.parts import Findings
from abm.pages.verdict import Caveat
from abm.sheets.checks import Check, checked, goodness_of_fit, same_share
from abm.sheets.figures import Fit, fitted_counts
from abm.sheets.overview import Cases, overview
from abm.sheets.report import Page
from abm.tables.accounting import named
from abm.tables.reader import Table, peek

_CATCHABILITY = "the test net's catchability"
_ALIKE = (
    "Tagged fish that reach the net are as easy to catch as untagged fish, and all are reported."
)
_LIKE_FLOY = (
    "Fish with transmitters fare as those with floy tags do, and every one that passes is heard."
)
_RECOVERED = "every release group is recovered at the same rate"
# The subject; what is counted; what the check assumes; what it cannot test; and any caution.
_WORDS = {
    "labelle": (
        _CATCHABILITY,
        "Tags recovered",
        f"{_RECOVERED}, once lost tags are allowed for",
        [_ALIKE, _LIKE_FLOY, "No floy tag is shed."],
        ["The interval takes the tags that reached the net as known. `--method full` does not."],
    ),
    "full": (
        _CATCHABILITY,
        "Tags recovered",
        f"{_RECOVERED}, once lost tags are allowed for",
        [_ALIKE, _LIKE_FLOY],
        [],
    ),
    "crude": (
        _CATCHABILITY,
        "Tags recovered",
        _RECOVERED,
        [_ALIKE, "Every tagged fish reaches the net with its tag."],
        ["If some tagged fish never reach the net, this tends to be too low."],
    ),
    "acoustic": (_CATCHABILITY, "Transmitters recovered", _RECOVERED, [_ALIKE], []),
    "tag-loss": (
        "the share of tagged fish that never reach the net",
        "Transmitters not heard",
        "every release group loses the same share",
        [_LIKE_FLOY],
        [],
    ),
    "shedding": (
        "the chance that a floy tag is shed",
        "Fish with one tag left",
        "every release group sheds tags at the same rate",
        ["A fish's two tags are shed independently, and one tag is as often reported as two."],
        [],
    ),
}


@np.errstate(divide="ignore", invalid="ignore")
def _by_row(method: str, counts: Mapping[str, Floats]) -> tuple[Floats, Floats, Floats | None]:
    """Return each row's hits and trials, and the variance of its trials if they are estimated."""
    if method == "crude":
        return counts["recovered"], counts["tagged"], None
    if method == "shedding":
        return counts["one_tag"], counts["one_tag"] + counts["two_tags"], None
    if method == "acoustic":
        return counts["acoustic_recovered"], counts["acoustic_passed"], None
    tagged, sent, heard = (counts[x] for x in ("tagged", "acoustic_tagged", "acoustic_passed"))
    if method == "tag-loss":
        return sent - heard, sent, None
    share = (heard + 0.5) / (sent + 1)
    variance = tagged * (tagged - sent) * share * (1 - share) / sent
    return counts["recovered"], np.nan_to_num(tagged * heard / sent), np.nan_to_num(variance)


def page(
    method: str,
    table: Table,
    needs: Sequence[str],
    members: Mapping[str, list[int]],
    found: Estimate,
) -> Page:
    subject, counted, alike, assumptions, cautions = _WORDS[method]
    cases = Cases.of({"case": list(members)}, found)
    counts = {name: np.array(list(table.filled(name).values())) for name in needs}
    hits, trials, variance = _by_row(method, counts)
    texts = [list(peek(table, x).values()) for x in named(table, "fleet|gear|fishery|year")]
    fits, p_values = {}, np.full(len(members), np.nan)
    for case, rows in enumerate(members.values()):
        if case not in cases.estimated or not trials[rows].any():
            continue
        rate = hits[rows].sum() / trials[rows].sum()
        differ = [x for x in texts if len({x[row] for row in rows}) > 1]
        labels = [" ".join(x[row] for x in differ) for row in rows] if differ else None
        fits[case] = fit = Fit(hits[rows], rate * trials[rows], labels)
        if variance is None:
            p_values[case] = same_share(hits[rows], trials[rows])
        else:
            spread = fit.fitted * (1 - rate) + rate**2 * variance[rows]
            p_values[case] = goodness_of_fit(*fit[:2], fitted=1, variance=spread).p_value
    check = Check(
        "Groups alike",
        alike,
        p_values,
        "χ² among the rows of the sheet, each taken as one release group with its own counts.",
        "The estimate is then an average that depends on which groups were tagged most.",
        "two or more rows, with several fish counted in each",
    )
    pictures = fitted_counts(cases.names, fits, x="Release group", y=counted, p_values=p_values)
    findings = overview(cases, subject, form=".2%" if subject == _CATCHABILITY else ".1%")
    findings += Findings(list(map(Caveat, cautions)), pictures) + checked(cases.names, [check])
    return Page(f"Tags at a test net: {method}", findings, assumptions)

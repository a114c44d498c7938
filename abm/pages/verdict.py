"""Choose the verdict, of at most five sentences, from all that a report has to say."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

MOST_SENTENCES = 5
_BREAK = re.compile(r"(?<=[.?!])(?<!\b(?:St|Mt|Ft|Pt|No|Cr|Ck|Fk|Lk)\.)\s+")  # not in St. Mary


class Finding(str):
    """A statement whose gist can stand alone, where there is no room for the rest.

    Plain text counts as a finding that is all gist.
    """

    gist: str

    def __new__(cls, gist: str, *more: str) -> Self:
        whole = super().__new__(cls, " ".join(filter(None, (gist, *more))))
        whole.gist = gist
        return whole


class Caveat(Finding):
    """It undermines the headline, so it has first claim on the verdict."""


class Detail(Finding):
    """It stays beside its figures and tables."""


class Note(Finding):
    """It says what all the findings rest on, and stands right below the verdict."""


class Verdict(NamedTuple):
    said: list[str]  # the headline first
    below: list[str]  # notes, and any caveats for which there was no room


def _length(*texts: str) -> int:
    """Count sentences. An odd full stop in a name counts too, and only shortens the verdict."""
    return sum(len(_BREAK.split(text)) for text in texts)


def verdict_of(findings: Sequence[str]) -> Verdict:
    """Give the room to the first finding and the caveats, and what is left to the rest in order."""
    whole = [each for each in findings if not isinstance(each, Note)]
    notes: list[str] = [each for each in findings if isinstance(each, Note)]
    gists = [getattr(each, "gist", each) for each in whole]
    caveats = [at for at, each in enumerate(whole) if at and isinstance(each, Caveat)]
    others = [at for at, each in enumerate(whole) if at and not isinstance(each, Caveat | Detail)]
    crowded = _length(gists[0], *(gists[at] for at in caveats)) > MOST_SENTENCES
    room = MOST_SENTENCES - bool(crowded and caveats)  # a sentence must then point to the rest
    said = {0: " ".join(_BREAK.split(gists[0])[:room])}

    def take(at: int, text: str) -> bool:
        if fits := _length(*(said | {at: text}).values()) <= room:
            said[at] = text
        return fits

    if left := [whole[at] for at in caveats if not take(at, gists[at])]:
        more = "One more warning follows" if len(left) == 1 else f"{len(left)} more warnings follow"
        return Verdict([*said.values(), f"{more}."], left + notes)
    for at in (0, *caveats):
        take(at, whole[at])
    for at in others:
        if not take(at, gists[at]):
            break
    for at in others:
        if at in said:
            take(at, whole[at])
    return Verdict([said[at] for at in sorted(said)], notes)

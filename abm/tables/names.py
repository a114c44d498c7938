"""Recognise the names that the field gives its columns. Patterns match folded names."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from abm.tables.cells import fold

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_CARDINALS = "one two three four five six seven eight nine ten".split()  # noqa: SIM905
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_WORDS = {word: n for words in (_CARDINALS, _ROMAN) for n, word in enumerate(words, 1)}
_LONGEST_NAME = 40

_ID = "(id|name|code|no|num|number)?"
SITE = f"(ef|sample|survey|study)?(site|station){_ID}"
PLACE = (
    f"{SITE}|(stream|river|creek|lake|pond|reach|section|location|unit|trap|waterbody|basin|"
    f"watershed|plot){_ID}"
)
DATE = "(ef|sample|sampling|survey|visit|capture|release|event)?date(ef)?(visit|sampled|fished)?"
TIME = f"{DATE}|(sample|survey)?(year|yr)|(season|month|visit|survey|sample|event){_ID}"
SPECIES = f"(fish)?(species|spp?|taxon|taxa){_ID}|commonname|lifestage"
CLASS = f"sex|stage|origin|cohort|(age|size|length)(class|group)|age|size|(class|group){_ID}"
REMARKS = "notes?|comments?|remarks?"
MEASURE = (
    "(fork|total|standard|body|fish)?(length|len|weight|wt|mass)(mm|cm|in|g|kg)?|"
    "[fts]l(mm|cm)?|(fish|tag|pit|pittag)(id|no|num|number|code)|tag|pit"
)

# The words of which the names of catches and efforts are made.
CAUGHT = "catch|caught|captured|count|removed"
FILLER = "ef|efishing|electrofishing|number|num|no|n|of|in|on|fish"
_CLOCK = "seconds|secs?|minutes|mins?|hours|hrs?"
SPENT = f"effort|duration|(shock|shocker|shocking|ef|fishing|soak)time|time(s|{_CLOCK})|{_CLOCK}"
UNIT = f"{_CLOCK}|[sh]|days|nights|(net|trap|rod|angler|boat)s?|sets|hooks|hauls"

CATCH = f"({FILLER}|total)*({CAUGHT})({FILLER}|kg|lbs?|t)*|n|(n|no|num|number)(of)?fish"
EFFORT = (
    f"(ef|shock|shocker|fishing|total|pass)*({SPENT})(in)?({UNIT}|fished)*|"
    "(net|trap)(s|nights|days|hours)|(rod|angler)hours"
)


@lru_cache(maxsize=4096)
def is_a(pattern: str, name: str) -> bool:
    return len(folded := fold(name)) <= _LONGEST_NAME and bool(re.fullmatch(pattern, folded))


@lru_cache(maxsize=4096)
def numbered(name: str) -> tuple[str, int] | None:
    """Return a name with # for its number, and that number: `3rd pass` gives `#pass` and 3.

    An ordinal with no other word is `#th`.
    """
    if len(name) > _LONGEST_NAME:
        return None
    *words, last = re.split(r"[\W_]+", name.casefold().strip(" .)"))
    if words and last in _WORDS:
        return f"{''.join(words)}#", _WORDS[last]
    folded = fold(name)
    ordinal = rf"(\d{{1,4}})(?:st|nd|rd|th)|({'|'.join(_ORDINALS)})(?!s$|s\d|spass)"
    if found := re.search(ordinal, folded):
        number = int(found[1]) if found[1] else _ORDINALS.index(found[2]) + 1
        family = f"{folded[: found.start()]}#{folded[found.end() :]}"
        return "#th" if family == "#" else family, number
    found = re.fullmatch(r"(\D*)(\d{1,4})(\D*)", folded)
    return (f"{found[1]}#{found[3]}", int(found[2])) if found else None


def families(header: list[str]) -> dict[str, dict[int, int]]:
    """Return the columns that differ only in a number: by family, the index of each number."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for index, name in enumerate(header):
        if parts := numbered(name):
            found[parts[0]].setdefault(parts[1], index)
    return found


def with_series(header: list[str], stem: str, pattern: str) -> list[str]:
    """Call `stem`1, `stem`2, ... the numbered columns whose family matches.

    Families may complete one another, as `pass 2` and `3rd pass` do, but never overlap.
    """
    names, taken = list(header), set[int]()
    for family, members in sorted(families(header).items(), key=lambda x: x[0] != f"{stem}#"):
        if re.fullmatch(pattern, family) and not taken & set(members):
            taken |= set(members)
            for number, index in members.items():
                twins = (i for i, name in enumerate(header) if fold(name) == fold(header[index]))
                for twin in twins:  # so that the reader sees, and refuses, the repeat
                    names[twin] = f"{stem}{number}"
    return names


def with_names(header: list[str], patterns: Mapping[str, str]) -> list[str]:
    """Give each name that the header lacks to the first column that matches its pattern."""
    names, ours = list(header), set(map(fold, patterns))
    for name, pattern in patterns.items():
        folded = list(map(fold, names))
        if fold(name) not in folded:
            free = (i for i, x in enumerate(folded) if x not in ours and is_a(pattern, x))
            if (index := next(free, None)) is not None:
                names[index] = name
    return names

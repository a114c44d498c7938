"""The kinds of study. Each is a folder with the files that `Programme` describes."""

from abm.experiments.programme import Programme

# From the general to the particular: the last that suits a scenario leads its report and stress.
PROGRAMMES = [
    Programme(f"{__name__}.{name}")
    for name in ("fisheries", "branches", "tyee", "telemetry", "recapture", "cohort", "sites")
]


def register(package: str) -> None:
    """Add a kind of study of your own, by the importable name of its folder."""
    if (programme := Programme(package)) not in PROGRAMMES:
        PROGRAMMES.append(programme)

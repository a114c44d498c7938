"""Say that replicates drew their parameters from a fit, as a run's description records."""

from abm.experiments.drawing import MISFIT, VARYING
from abm.pages.parts import Findings
from abm.pages.verdict import Caveat, Note


def without_fit(description: str) -> str:
    return description.partition(VARYING)[0].strip()


def fitted(description: str) -> Findings:
    if not (words := "".join(description.partition(VARYING)[1:])):
        return Findings()
    misfit = Caveat("These results rest on a fit that does not reproduce its own field data.")
    return Findings([*[misfit] * (MISFIT in words), Note(words)])

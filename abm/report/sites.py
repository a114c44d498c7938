from abm.report.parts import Findings
from abm.results import Results


def findings(results: Results) -> Findings:
    return Findings()

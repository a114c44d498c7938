from abm.measures.runs import performance_of
from abm.pages.parts import Findings


def findings(results):
    bias = performance_of(results, "expanded_catch").relative_bias.value
    return Findings([f"The expanded catch is off by {bias:+.0%}."])

"""Simulate steelhead fish by fish, and score fisheries estimators against the truth.

    results = abm.simulate(abm.load("skeena-tyee"), replicates=1000, seed=1)
    abm.summarise(results)

The public interface is the names in `__all__` here, in `abm.scenario`, `abm.estimators`,
`abm.tables` and `abm.report`. They are imported on first use, so the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm import estimators, report, scenario
    from abm.engines.agents import Crew, Fleet, Receiver, Station, Steelhead, TestNet, Trap
    from abm.engines.behaviour import Behaviour
    from abm.engines.model import SteelheadModel
    from abm.errors import InputError
    from abm.experiments.archive.summaries import StudyResults
    from abm.experiments.fitting.file import Fit
    from abm.experiments.hooks import Estimator
    from abm.experiments.study.keys import Study
    from abm.measures.depletion import depletion_performance
    from abm.measures.runs import summarise
    from abm.programmes.telemetry.export import export_telemetry
    from abm.results import Results
    from abm.scenario import Scenario, load
    from abm.verbs.compare import compare
    from abm.verbs.fit import fit
    from abm.verbs.plan import plan
    from abm.verbs.replay import replay
    from abm.verbs.simulate import simulate
    from abm.verbs.stress import stress
    from abm.verbs.study import load_study, run_study
    from abm.verbs.sweep import sweep

_MODULES = {
    "engines.agents": "Crew Fleet Receiver Station Steelhead TestNet Trap",
    "engines.behaviour": "Behaviour",
    "engines.model": "SteelheadModel",
    "errors": "InputError",
    "experiments.archive.summaries": "StudyResults",
    "experiments.fitting.file": "Fit",
    "experiments.hooks": "Estimator",
    "experiments.study.keys": "Study",
    "measures.depletion": "depletion_performance",
    "measures.runs": "summarise",
    "programmes.telemetry.export": "export_telemetry",
    "results": "Results",
    "scenario": "Scenario load",
    "verbs.compare": "compare",
    "verbs.fit": "fit",
    "verbs.plan": "plan",
    "verbs.replay": "replay",
    "verbs.simulate": "simulate",
    "verbs.stress": "stress",
    "verbs.sweep": "sweep",
    "verbs.study": "load_study run_study",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

__all__ = sorted([*_HOMES, "estimators", "report", "scenario"])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"abm.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"abm.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("steelhead-abm")
    raise AttributeError(f"module 'abm' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__

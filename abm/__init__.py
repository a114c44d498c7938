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
    from abm.engines.agents import Crew, Fleet, Receiver, Station, Steelhead, TestNet
    from abm.engines.model import SteelheadModel
    from abm.errors import InputError
    from abm.results import Results
    from abm.scenario import Scenario, load
    from abm.studies.archive.reader import StudyResults
    from abm.studies.compare import compare
    from abm.studies.export import export_telemetry
    from abm.studies.performance import summarise
    from abm.studies.plan.loading import load_study
    from abm.studies.plan.study import Study
    from abm.studies.planner import plan
    from abm.studies.running.hooks import Estimator
    from abm.studies.running.replay import replay
    from abm.studies.running.run import run_study
    from abm.studies.running.stressing import stress
    from abm.studies.simulate import simulate

__all__ = [
    "Crew",
    "Estimator",
    "Fleet",
    "InputError",
    "Receiver",
    "Results",
    "Scenario",
    "Station",
    "Steelhead",
    "SteelheadModel",
    "Study",
    "StudyResults",
    "TestNet",
    "compare",
    "estimators",
    "export_telemetry",
    "load",
    "load_study",
    "plan",
    "replay",
    "report",
    "run_study",
    "scenario",
    "simulate",
    "stress",
    "summarise",
]

_HOMES = {
    "Crew": "engines.agents",
    "Estimator": "studies.running.hooks",
    "Fleet": "engines.agents",
    "InputError": "errors",
    "Receiver": "engines.agents",
    "Results": "results",
    "Scenario": "scenario",
    "Station": "engines.agents",
    "Steelhead": "engines.agents",
    "SteelheadModel": "engines.model",
    "Study": "studies.plan.study",
    "StudyResults": "studies.archive.reader",
    "TestNet": "engines.agents",
    "compare": "studies.compare",
    "export_telemetry": "studies.export",
    "load": "scenario",
    "load_study": "studies.plan.loading",
    "plan": "studies.planner",
    "replay": "studies.running.replay",
    "run_study": "studies.running.run",
    "simulate": "studies.simulate",
    "stress": "studies.running.stressing",
    "summarise": "studies.performance",
}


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

"""Simulate steelhead fish by fish, and score fisheries estimators against the truth.

    results = abm.simulate(abm.load("skeena-tyee"), replicates=1000, seed=1)
    abm.summarise(results)

The public interface is the names in `__all__` here, in `abm.scenario`, `abm.estimators` and
`abm.report`. They are imported on first use, which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from abm import estimators, report, scenario
    from abm.engines.agents import Fleet, Receiver, Steelhead, TestNet
    from abm.engines.model import SteelheadModel
    from abm.errors import InputError
    from abm.results import Results
    from abm.scenario import Scenario, load
    from abm.studies.compare import compare
    from abm.studies.performance import summarise
    from abm.studies.simulate import simulate

__all__ = [
    "Fleet",
    "InputError",
    "Receiver",
    "Results",
    "Scenario",
    "Steelhead",
    "SteelheadModel",
    "TestNet",
    "compare",
    "estimators",
    "load",
    "report",
    "scenario",
    "simulate",
    "summarise",
]

_HOMES = {
    "Fleet": "engines.agents",
    "InputError": "errors",
    "Receiver": "engines.agents",
    "Results": "results",
    "Scenario": "scenario",
    "Steelhead": "engines.agents",
    "SteelheadModel": "engines.model",
    "TestNet": "engines.agents",
    "compare": "studies.compare",
    "load": "scenario",
    "simulate": "studies.simulate",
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

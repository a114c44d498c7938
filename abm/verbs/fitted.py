"""Set a scenario among the worlds that a fit allows."""

import logging
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from abm.errors import InputError
from abm.experiments.drawing import MISFIT, Draws
from abm.results.hdf5 import Stored
from abm.scenario import Scenario

if TYPE_CHECKING:
    from abm.experiments.fitting.file import Fit

Fitted: TypeAlias = "Fit | Draws | str | os.PathLike[str] | None"

_log = logging.getLogger("abm.studies")


def _draws(fitted: "Fit | str | os.PathLike[str]") -> Draws:
    from abm.experiments.fitting.file import Fit

    if not isinstance(fitted, Fit | str | os.PathLike):
        raise InputError("fitted: give what abm.fit returned, or the path of its file.")
    fit = fitted if isinstance(fitted, Fit) else Fit(fitted)
    source = f"the fit of {fit.scenario.name} to {fit.provenance['data']}"
    if not fit.reproduces_data:
        source += f" ({MISFIT})"
        _log.warning("Warning: the parameters come from %s.", source)
    with fit.opened():
        columns = {
            p.key: tuple(map(p.setting, fit[f"posterior/{p.key}"].tolist())) for p in fit.priors
        }
    return Draws(source, columns)


def centred(
    scenario: "Scenario | Fit", fitted: Fitted, fixed: Mapping[str, Any] | None = None
) -> tuple[Scenario, Draws | None]:
    """Return the scenario at the fit's middle values, and the draws that replicates will take.

    A fit may stand for its own scenario. `fixed` are changes that the user has made to the
    scenario, which win over the fit.
    """
    if isinstance(scenario, Stored) and hasattr(scenario, "priors"):
        if fitted is not None:
            raise InputError("fitted: the first argument is a fit already. Give a scenario there.")
        fitted = scenario
        scenario = fitted.scenario
    if fitted is None or not isinstance(scenario, Scenario):
        return cast(Scenario, scenario), None  # the caller says so if it is not one
    draws = fitted if isinstance(fitted, Draws) else _draws(fitted)
    try:
        left = draws.left_by(fixed or {}, scenario)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error} (It is a key of {draws.source}.)") from None
    if overruled := [key for key in draws.columns if key not in left]:
        if not left:
            raise InputError("fitted: every key of the fit has been set, so none is left to draw.")
        source = f"{draws.source} (but not {', '.join(overruled)}, which you set)"
        draws = Draws(source, draws.only(left).columns)
    return scenario.changed(draws.middle(scenario)), draws

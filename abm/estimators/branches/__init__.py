"""Escapement to the branches of a river, from where tagged fish were heard."""

from abm.estimators.branches.network import Network
from abm.estimators.branches.paths import Paths, Use, follow_fish
from abm.estimators.branches.shares import array_detection, branch_shares

__all__ = ["Network", "branch_shares", "follow_fish"]

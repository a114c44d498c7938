"""Sample a landed or escaped fish for its coded-wire tag."""

from abm.rules.chance import Purpose, uniform
from abm.rules.ledger import log
from abm.rules.linking import linked
from abm.rules.outcomes import Happening
from abm.rules.season import Fish, RecoveryTally, Season, StratumTally
from abm.rules.world import Stratum, World


@linked
def sample(world: World, season: Season, fish: Fish, first_stratum: int) -> None:
    """Count the fish in its period's stratum, where a sampler or an angler may find its tag."""
    index = first_stratum
    while world.strata[index].ends <= fish.time:
        index += 1
    stratum: Stratum = world.strata[index]
    tally: StratumTally = season.strata[season.cursor.row, index]
    chance = stratum.tagged_share if fish.coded else stratum.share
    examined = uniform(fish.key, Purpose.SAMPLING, 0) < chance
    tally.fish += 1
    tally.sampled += examined
    if not fish.coded:
        return
    clipped = world.stocks[fish.stock].clipped
    recovered = examined and (clipped or stratum.electronic)
    offered = uniform(fish.key, Purpose.SAMPLING, 1) < stratum.voluntary_return
    volunteered = offered and clipped and not examined
    found: RecoveryTally = season.recoveries[season.cursor.row, index, fish.stock]
    found.coded += 1
    found.recovered += recovered
    found.volunteered += volunteered
    if recovered or volunteered:
        log(world, season, fish, Happening.WIRE_TAG_RECOVERED, fish.doomed_by)

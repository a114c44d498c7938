"""What a stress report says of the remedies that it tested."""

from abm.experiments.stress.remedies import Effect, Tried, tried
from abm.experiments.stress.threats import Threat
from abm.pages.parts import capital, listed
from abm.pages.stress_words import AS_WRITTEN_WORDS, two_figures


def remedies_for(threat: Threat) -> list[Tried]:
    return tried(threat.scores, threat.assumption.remedies, threat.pair.broken)


def idle_as_written(threat: Threat, found: list[Tried]) -> list[str]:
    """Name the remedies that help against the breach alone, but not in the scenario as written."""
    if (written := threat.assumption.as_written) is None or written == threat.pair:
        return []
    helped = [each.remedy for each in found if each.effect == Effect.HELPS]
    there = tried(threat.scores, helped, written.broken)
    return [each.remedy.name for each in there if each.effect != Effect.HELPS]


def best_remedy(threat: Threat) -> Tried | None:
    """Return the remedy that leaves least error, preferring those that help as written too."""
    helping = [each for each in remedies_for(threat) if each.effect == Effect.HELPS]
    idle = idle_as_written(threat, helping)
    return min(helping, key=lambda each: each.remedy.name in idle, default=None)


def change(remedy: Tried) -> str:
    words = {"relative_bias": "bias", "error": "average error", "failure_rate": "failures"}
    parts = []
    for name in remedy.signs:
        sign = "+" * (name == "relative_bias")
        was, now = (
            two_figures(getattr(did, name).value, sign) for did in (remedy.before, remedy.after)
        )
        parts.append(f"{words[name]} from {was} to {now}")
    return listed(parts)


def remedies_said(found: list[Tried]) -> str:
    """Say what the remedies did. Only changes that are sizeable and beyond noise are given."""
    does = {Effect.HELPS: "helps", Effect.MIXED: "cuts both ways"}
    sentences = [
        f"{capital(each.remedy.name)} {does[each.effect]}: it takes {change(each)}."
        for each in found
        if each.effect in does
    ]
    for effect, words in (
        (Effect.OFFSETS, "A bias of the method's own, and no cure, explains the gain from"),
        (Effect.UNCLEAR, "No sizeable gain is shown from"),
        (Effect.WORSE, "The estimate is made worse by"),
    ):
        if names := [each.remedy.name for each in found if each.effect == effect]:
            sentences.append(
                f"{words} {listed(names, None, 'or' if effect == Effect.UNCLEAR else 'and')}."
            )
    return " ".join(sentences)


def cure(threat: Threat) -> str:
    """Say in one sentence what can be done about a harm."""
    if not (best := best_remedy(threat)):
        return f"No tested remedy is shown to help against {threat.name}."
    limit = f", though it shows no net gain {AS_WRITTEN_WORDS}"
    return (
        f"Against {threat.name}, the best remedy tested is {best.remedy.name}, which takes "
        f"{change(best)}{limit * bool(idle_as_written(threat, [best]))}."
    )


def every_cure(threat: Threat) -> str:
    if not (found := remedies_for(threat)):
        return "No remedy was tested."
    said = remedies_said(found)
    if threat.assumption.as_written == threat.pair:
        offset = "Its bias offsets another there, so that curing it alone may gain nothing. "
        return offset * threat.offsets_another + said
    if names := listed(idle_as_written(threat, found), None, "or"):
        offset = " this bias offsets another, and" * threat.offsets_another
        said += f" But {AS_WRITTEN_WORDS}{offset} no net gain is shown from {names}."
    return said

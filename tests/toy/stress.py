from abm.experiments.stress.recipe import Recipe, broken, setting


def recipe(scenario):
    observers = setting("fleets.nets.observer_share")
    fewer = broken("fewer observers", "share observed", (0.45, 0.4, 0.25), observers, holds_at=0.5)
    return Recipe(["expanded_catch"], observers(0.5), [fewer])

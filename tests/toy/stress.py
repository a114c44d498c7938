from abm.experiments.stress.recipe import Recipe, broken, remedy, setting


def recipe(scenario):
    observers = setting("fleets.nets.observer_share")
    fewer = broken(
        "fewer observers",
        "share observed",
        (0.45, 0.4, 0.25),
        observers,
        holds_at=0.5,
        remedies=[remedy("hiring some more", observers(0.45))],
    )
    return Recipe(["expanded_catch"], {}, [fewer])

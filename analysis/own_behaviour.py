"""Run a behaviour of your own: what if a fish that has been caught once avoids nets?"""

import argparse
from typing import Any

import abm


class Shy(abm.Behaviour):
    loss = 0.5  # assumed

    def after_release(self, fish: Any) -> None:
        fish.scale_catchability(1 - self.loss)


def main(replicates: int = 200) -> None:
    study = {
        "name": "Net shyness",
        "scenario": "river-recapture",
        "estimators": ["chapman"],
        "factors": [{"name": "loss", "key": "behaviour.loss", "values": [0, 0.25, 0.5]}],
    }
    results = abm.run_study(study, replicates=replicates, behaviour=Shy)
    for condition in results.conditions:
        bias = results.measures("chapman", condition.label)["relative_bias"]
        print(
            f"{condition.label}: Chapman's estimate is off by {bias.value:+.1%} (SE {bias.se:.1%})"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    main(parser.parse_args().replicates)

"""Run a behaviour of your own: what if a fish that has been caught once avoids nets?"""

import argparse

import abm


class ShySteelhead(abm.Steelhead):
    def after_release(self, fleet: abm.Station) -> None:
        self.scale_catchability(0.5)  # assumed


class ShyModel(abm.SteelheadModel):
    fish_class = ShySteelhead


def main(replicates: int = 40) -> None:
    study = {
        "name": "Net shyness",
        "scenario": "river-recapture",
        "set": {
            "stocks.summer.run_size": 2000,  # Mesa is slow, so the run is small and the net large
            "fleets.seine.tagging.quota": 200,
            "test_fishery.catch_share": 0.4,
        },
        "estimators": ["chapman"],
    }
    for name, model in (("Fish as they are", None), ("Shy fish", ShyModel)):
        results = abm.run_study(study, replicates=replicates, model=model)
        bias = results.measures("chapman", 0)["relative_bias"]
        print(f"{name}: Chapman's estimate is off by {bias.value:+.1%} (SE {bias.se:.1%})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=40)
    main(parser.parse_args().replicates)

"""Regenerate the built-in scenarios that rest on Catarse, and before them the `catarse` model if given that data.

python scripts/builtin_scenarios.py [FOLDER]    # FOLDER holds Catarse's projects.csv and daily.csv
"""

import sys
from pathlib import Path

from crowdfund_env import Scenario
from crowdfund_env.market import MarketModel, RealisticMarkets, fit
from crowdfund_env.platform import PlatformScenario

CREDIT = (
    "Figures are fitted to Catarse (Brazil), 2011 to 2014, from data collected by Irio Musskopf "
    "(github.com/Irio/work-harder, MIT licence)."
)
ASSUMED = "The effect of promotion, and the share of it that other campaigns lose, are assumed."


def save_platforms():
    model = MarketModel.load("catarse")
    keys = {**dict(model.choice), "launches": model.launches, "life": model.life, "currency": "BRL", "notes": [ASSUMED]}
    catarse = PlatformScenario.from_dict({**keys, "days": 365})
    for name, live, slots, days, words in (
        ("small", 30, 1, 90, "About 30 live campaigns, one slot and 90 days"),
        ("full", 230, 3, 365, "About 230 live campaigns, three slots and a year"),
    ):
        description = f"{words}; fitted to Catarse in 2014 (data by Irio Musskopf, MIT licence)"
        scenario = catarse.with_live(live).replace(name=name, description=description, slots=slots, days=days)
        scenario.save(PlatformScenario.builtin_folder / f"{name}.toml")


def save_market():
    path = Scenario.builtin_folder / "realistic-25.toml"
    market = RealisticMarkets(25).sample(0)
    market.replace(name="realistic-25", description=Scenario.load(path).description).save(path)


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        model = fit(folder / "projects.csv", folder / "daily.csv", until="2014-12-31").model
        model.replace(name="catarse", description=CREDIT).save(MarketModel.builtin_folder / "catarse.toml")
    save_platforms()
    save_market()

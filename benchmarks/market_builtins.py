"""Regenerate the `realistic-25` scenario, and before it the `catarse` model if given that data.

python benchmarks/market_builtins.py [FOLDER]    # FOLDER holds Catarse's projects.csv and daily.csv
"""

import sys
from pathlib import Path

from crowdfund_env import Scenario
from crowdfund_env.market import MarketModel, RealisticMarkets, fit

CREDIT = (
    "Figures are fitted to Catarse (Brazil), 2011 to 2014, from data collected by Irio Musskopf "
    "(github.com/Irio/work-harder, MIT licence)."
)

if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        model = fit(folder / "projects.csv", folder / "daily.csv", until="2014-12-31").model
        model.replace(name="catarse", description=CREDIT).save(MarketModel.builtin_folder / "catarse.toml")
    market = RealisticMarkets(25).sample(0)
    market = market.replace(name="realistic-25", description="25 synthetic campaigns, with figures fitted to Catarse")
    market.save(Scenario.builtin_folder / "realistic-25.toml")

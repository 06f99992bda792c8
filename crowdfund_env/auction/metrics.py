"""What the harness reports beside the score: who learned, and who won."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Floats, Info
from .dynamics import NOBODY
from .scenario import AuctionScenario


class AuctionRecorder(Recorder):
    def __init__(self, scenario: AuctionScenario, size: int) -> None:
        super().__init__(scenario, size)
        names = tuple(f"bidder {bidder}" for bidder in range(scenario.bidders))
        self.metrics = {
            "granted": Metric("Chance of access", names),
            "won": Metric("Chance of winning", names),
        }

    def totals(self, final: Info) -> dict[str, Floats]:
        winners = final["winner"][final["winner"] != NOBODY]
        return {
            "granted": final["granted"].sum(axis=0, dtype=np.float64),
            "won": np.bincount(winners, minlength=self.scenario.bidders).astype(np.float64),
        }

"""What the harness reports beside the score: money, campaigns funded, top-ups, and how the exposure was shared."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Floats, Info
from .scenario import PlatformScenario

TRADE_OFF = Metric("Money against campaigns funded", ("funded", "money"), percent=False)


class PlatformRecorder(Recorder):
    def __init__(self, scenario: PlatformScenario, size: int) -> None:
        super().__init__(scenario, size)
        self.metrics = {
            "trade_off": TRADE_OFF,
            "campaigns": Metric("Campaigns", ("ended", "funded", "promoted", "turned away"), percent=False),
            "topped_up": Metric("Added by owners to close gaps, and not counted", ("money",), percent=False),
            "small_goals": Metric("Slots that went to goals below the median", ("slot-days",)),
            "concentration": Metric("Concentration of exposure (Herfindahl index)", ("slot-days",)),
        }

    def totals(self, final: Info) -> dict[str, Floats]:
        return metrics_of(final)


def metrics_of(final: Info) -> dict[str, Floats]:
    """Summed over the episodes, from the ``Totals`` that each ended with."""
    concentration = final["squared_slot_days"] / np.maximum(final["slot_days"], 1) ** 2
    return {
        "trade_off": np.array([final["funded"].sum(), final["money"].sum()]),
        "campaigns": np.array([final[key].sum() for key in ("ended", "funded", "featured", "turned_away")]),
        "topped_up": np.array([final["topped_up"].sum()]),
        "small_goals": np.array([(final["small_slot_days"] / np.maximum(final["slot_days"], 1)).sum()]),
        "concentration": np.array([concentration.sum()]),
    }

"""What the harness reports beside profit: when buyers buy."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Floats, Info
from .dynamics import NO_OFFER
from .scenario import PricingScenario


class PricingRecorder(Recorder):
    def __init__(self, scenario: PricingScenario, size: int) -> None:
        super().__init__(scenario, size)
        self.metrics = {"purchases": Metric("Share of buyers who buy", ("at once", "later", "never"))}

    def totals(self, final: Info) -> dict[str, Floats]:
        held = final["held"]
        counts = np.array([(held == 0).sum(), (held > 0).sum(), (held == NO_OFFER).sum()], np.float64)
        return {"purchases": counts / self.scenario.types}

"""From a platform's own export to the campaign to promote today. The names in ``__all__`` are public."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .advice.briefing import Briefing
    from .advice.recommendation import Recommendation, recommend
    from .estimation.model import MarketModel
    from .fitting import Fit, fit
    from .forecast.generator import RealisticMarkets
    from .importing import import_campaigns
    from .planning import today
    from .replaying import ReplayResult, replay
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "fitting": ["Fit", "fit"],
            "forecast.generator": ["RealisticMarkets"],
            "importing": ["import_campaigns"],
            "planning": ["today"],
            "advice.briefing": ["Briefing"],
            "replaying": ["ReplayResult", "replay"],
            "estimation.model": ["MarketModel"],
            "advice.recommendation": ["Recommendation", "recommend"],
        },
    )

__all__ = [
    "Briefing",
    "Fit",
    "MarketModel",
    "RealisticMarkets",
    "Recommendation",
    "ReplayResult",
    "fit",
    "import_campaigns",
    "recommend",
    "replay",
    "today",
]

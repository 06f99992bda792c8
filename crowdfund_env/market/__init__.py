"""From a platform's own export to the campaign to promote today. The names in ``__all__`` are public."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_exports

if TYPE_CHECKING:
    from .fitting import Fit, fit
    from .generator import RealisticMarkets
    from .importing import import_campaigns
    from .model import MarketModel
    from .recommendation import Recommendation, recommend

__all__ = ["Fit", "MarketModel", "RealisticMarkets", "Recommendation", "fit", "import_campaigns", "recommend"]
__getattr__ = lazy_exports(
    __name__,
    {
        ".fitting": ["Fit", "fit"],
        ".generator": ["RealisticMarkets"],
        ".importing": ["import_campaigns"],
        ".model": ["MarketModel"],
        ".recommendation": ["Recommendation", "recommend"],
    },
)

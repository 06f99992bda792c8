"""Training with Stable-Baselines3, and trained agents that run on NumPy alone. ``__all__`` is what is public."""

from typing import TYPE_CHECKING

from crowdfund_env import Plugin
from crowdfund_env.core.lazy import lazy_exports

if TYPE_CHECKING:
    from .adapter import NativeVecEnv

__all__ = ["NativeVecEnv"]
__getattr__ = lazy_exports(__name__, {".adapter": ["NativeVecEnv"]})

PLUGINS = [
    Plugin(
        env=None,
        package=__name__,
        hooks={"train": ".training:train", "load_agent": ".saved:load_agent", "training_task": ".task:Task"},
    ),
    Plugin(
        env="CrowdPromo-v0",
        package=__name__,
        policies={
            "ppo": ".promo.pretrained:ppo",
            "dqn": ".promo.pretrained:dqn",
            "ppo-general": ".promo.pretrained:ppo_general",
        },
        hooks={"training_task": ".promo.tasks:PromoTask"},
    ),
]

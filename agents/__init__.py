"""Training with Stable-Baselines3, and trained agents that run on NumPy. ``__init__.pyi`` lists the public names."""

import lazy_loader

from crowdfund_env import Plugin

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# The envs whose `ppo` was trained for a track of the benchmark.
TRACKS = {
    "PerishablePromo-v0": "perishable",
    "Assortment-v0": "assortment",
    "Goodwill-v0": "goodwill",
    "Pipeline-v0": "pipeline",
    "InfoAuction-v0": "auction",
    "PricePath-v0": "pricing",
}

# The track that each env's entity agents were trained for.
ENTITY_TRACKS = {"CrowdPromo-v0": "markets", "CrowdPlatform-v0": "platform", **TRACKS}

_KINDS = {"learnt": ("ppo", "dqn", "ppo-general", "entity-ppo", "entity-dqn")}


def _entity_plugin(env: str) -> Plugin:
    summary = f"One network for all rows, trained from rewards alone for the {ENTITY_TRACKS[env]} track."
    policies = {"entity-ppo": (".pretrained_policies:entity_ppo", "PPO on entities", summary)}
    if env != "Goodwill-v0":  # its actions are continuous
        policies["entity-dqn"] = (".pretrained_policies:entity_dqn", "DQN on entities", summary)
    return Plugin(env=env, package=__name__, policies=policies, on_request=tuple(policies), kinds=_KINDS)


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
            "ppo": (
                ".pretrained_policies:ppo",
                "Proximal policy optimisation",
                "A neural network trained on this very scenario.",
            ),
            "dqn": (".pretrained_policies:dqn", "Deep Q-network", "A value network trained on this very scenario."),
            "ppo-general": (
                ".pretrained_policies:ppo_general",
                "PPO for any market",
                "One neural network, trained on random markets of many sizes.",
            ),
        },
        kinds=_KINDS,
        hooks={"training_task": ".promo.tasks:PromoTask"},
    ),
    Plugin(
        env="CrowdPlatform-v0",
        package=__name__,
        policies={
            "ppo-general": (
                ".pretrained_policies:platform_ppo_general",
                "PPO for any platform",
                "One neural network that scores each campaign, trained in the simulator alone.",
            ),
        },
        kinds=_KINDS,
        hooks={"training_task": ".platform.tasks:PlatformTask"},
    ),
    *(
        Plugin(
            env=env,
            package=__name__,
            policies={
                "ppo": (
                    ".pretrained_policies:track_ppo",
                    "Proximal policy optimisation",
                    f"A neural network trained for the benchmark's {track} track, which plays only its sizes.",
                ),
            },
            on_request=("ppo",),
            kinds=_KINDS,
        )
        for env, track in TRACKS.items()
    ),
    *map(_entity_plugin, ENTITY_TRACKS),
]

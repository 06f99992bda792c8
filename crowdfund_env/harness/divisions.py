"""What a policy is given in the benchmark's ``observation`` division, in place of the scenario and ``info``."""

from typing import Literal, NoReturn, TypeAlias, cast

from ..core.scenarios.base import BaseScenario
from ..core.types import Info, Options
from .envs import make_envs

Division: TypeAlias = Literal["observation", "model"]

DIVISIONS: tuple[Division, ...] = ("observation", "model")

_SHOWN = ("running", "action_mask")
_ADVICE = "an entry that needs more plays in the model division"


class Spaces:
    """Stands in for a scenario. It has the env's id and one episode's spaces, which depend on the sizes alone."""

    def __init__(self, scenario: BaseScenario, options: Options) -> None:
        envs = make_envs(scenario, 1, options)
        self.env_id = scenario.env_id
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"in the observation division, the scenario has only env_id, observation_space and action_space, "
            f"and no {name}; {_ADVICE}"
        )


class _MasksOnly(dict[str, object]):
    def __missing__(self, key: str) -> NoReturn:
        raise KeyError(f"in the observation division, info has only running and action_mask, and no {key}; {_ADVICE}")


def spaces_only(scenario: BaseScenario, options: Options) -> BaseScenario:
    """What to pass where a policy or a wrapper expects the scenario."""
    return cast(BaseScenario, Spaces(scenario, options))


def masks_only(info: Info) -> Info:
    """Which episodes are running, and which actions are allowed."""
    return cast(Info, _MasksOnly({key: info[key] for key in _SHOWN if key in info}))

from .core.errors import InputError as InputError
from .core.errors import PolicyError as PolicyError
from .core.errors import Unsupported as Unsupported
from .core.policy import Policy as Policy
from .core.scenarios.pool import ScenarioPool as ScenarioPool
from .harness.adapters import PolicyLike as PolicyLike
from .harness.benchmark.track import Track as Track
from .harness.benchmark.track import load_track as load_track
from .harness.evaluation import evaluate as evaluate
from .harness.plugins import Plugin as Plugin
from .harness.reference import Solution as Solution
from .harness.reference import exact_value as exact_value
from .harness.reference import solve as solve
from .harness.resolve import ScenarioLike as ScenarioLike
from .harness.resolve import load_scenario as load_scenario
from .harness.resolve import make_policy as make_policy
from .harness.result import Result as Result
from .promo.generator import CrowdedMarkets as CrowdedMarkets
from .promo.generator import RandomMarkets as RandomMarkets
from .promo.generator import VariedMarkets as VariedMarkets
from .promo.scenario import Scenario as Scenario

__version__: str

"""Every track of the benchmark: add one to ``TRACKS``, and store its instances with ``scripts/suite.py``.

A track's name always means the same episodes, so a changed track gets a new name. A suite is a list of names.
"""

from typing import NamedTuple

DEFAULT_SUITE = 1

TUNED_RULE = "tuned-rule"
OPEN_LEAD = 10  # the points by which an open track's reference leads that rule and every learnt agent

# Training draws from seeds below the first test seed, so the two can never meet.
FIRST_TEST_SEED = 2**63
TRAINING_POOL = 4_096
EPISODE_SEED = 2_025


class InstanceGroup(NamedTuple):
    """Some of a track's test instances: that many draws of a generator, or one built-in scenario.

    ``reference`` is the policy that scores 100 on them, and ``is_optimal`` says that none can do better.
    """

    source: str
    instances: int
    reference: str
    is_optimal: bool
    group: str = ""


class TrackDefinition(NamedTuple):
    """One track.

    Args:
        env: The env's id.
        summary: What it tests, in a line.
        training: The generator to train on.
        steps: The env steps that one training run may take.
        episodes: Those played on each test instance.
        draws: The test instances.
        is_check: Whether its instances are fixed ones that check correctness, and count towards no overall score.
    """

    env: str
    summary: str
    training: str
    steps: int
    episodes: int
    draws: tuple[InstanceGroup, ...]
    is_check: bool = False


_MARKETS = "VariedMarkets(8, 2)"
_PLATFORMS = "RandomCrowdPlatforms(40, variety=1.5)"
_FUNDED = "variety=2, objective='funded'"
_EFFECTS = "variety=2, additive=(0, 1), fatigue=(0, 0.5), pull_forward=(0, 0.5), funded_bonus=(0, 30000)"
_AUCTIONS = "RandomAuctions(values=(0, 0.5), spreads=(1, 3), costs=(0.3, 0.7), adaptive=False)"
_BUYERS = "RandomBuyers(exponent=(2.5, 4), production_cost=(0, 0), holding_cost=(0, 0))"

TRACKS = {
    "paper": TrackDefinition(
        env="CrowdPromo-v0",
        summary="The eight markets of Table 4 in Wang, Li and Li (2025)",
        training=_MARKETS,
        steps=3 * 2**20,
        episodes=1_000,
        draws=(
            *(InstanceGroup(f"paper-j3-t{horizon}", 1, "dp", True, "3 campaigns") for horizon in (500, 625, 750, 875)),
            *(
                InstanceGroup(f"paper-j5-t{horizon}", 1, "planner", False, "5 campaigns")
                for horizon in (975, 1170, 1365, 1560)
            ),
        ),
        is_check=True,
    ),
    "markets": TrackDefinition(
        env="CrowdPromo-v0",
        summary="Unseen crowdfunding markets, some larger than any in training",
        training=_MARKETS,
        steps=3 * 2**20,
        episodes=64,
        draws=(
            InstanceGroup("VariedMarkets(4, 1)", 6, "planner", False, "like training"),
            InstanceGroup("VariedMarkets(6, 1)", 8, "planner", False, "like training"),
            InstanceGroup("VariedMarkets(8, 2)", 8, "planner", False, "like training"),
            InstanceGroup("VariedMarkets(12, 1)", 4, "planner", False, "unlike training"),
            InstanceGroup("VariedMarkets(14, 3)", 4, "planner", False, "unlike training"),
        ),
    ),
    "platform": TrackDefinition(
        env="CrowdPlatform-v0",
        summary="Unseen platforms, whose campaigns come and go with hidden appeal",
        training=_PLATFORMS,
        steps=2**20,
        episodes=64,
        draws=(
            InstanceGroup(_PLATFORMS, 12, "belief-index", False, "like training"),
            InstanceGroup("RandomCrowdPlatforms(15, days=180, variety=2)", 6, "belief-index", False, "unlike training"),
            InstanceGroup("RandomCrowdPlatforms(100, slots=3, variety=2)", 6, "belief-index", False, "unlike training"),
        ),
    ),
    "perishable": TrackDefinition(
        env="PerishablePromo-v0",
        summary="Ten perishable items, and a shelf that holds one",
        training="TightShelves()",
        steps=2**21,
        episodes=500,
        draws=(InstanceGroup("TightShelves()", 50, "dp", True),),
    ),
    "assortment": TrackDefinition(
        env="Assortment-v0",
        summary="Twelve scarce products, of which some must be kept for choosy customers",
        training="ScarceCatalogues()",
        steps=2**20,
        episodes=300,
        draws=(InstanceGroup("ScarceCatalogues()", 30, "dp", True),),
    ),
    "goodwill": TrackDefinition(
        env="Goodwill-v0",
        summary="Scarce favourites, and budgets that follow past service",
        training="ScarceFavourites()",
        steps=2**19,
        episodes=20,
        draws=(InstanceGroup("ScarceFavourites()", 20, "planner", False),),
    ),
    "pipeline": TrackDefinition(
        env="Pipeline-v0",
        summary="A screening, a test and a launch, where either of the last two may be the slow one",
        training="CongestedPipelines()",
        steps=2**20,
        episodes=100,
        draws=(InstanceGroup("CongestedPipelines()", 24, "optimal", True),),
    ),
    "pipeline-2": TrackDefinition(
        env="Pipeline-v0",
        summary="The same pipelines, with no warm-up and an end that no clock foretells",
        training="CongestedPipelines()",
        steps=2**20,
        episodes=64,
        draws=(InstanceGroup("CongestedPipelines(random_end=True)", 24, "optimal", True),),
    ),
    "auction": TrackDefinition(
        env="InfoAuction-v0",
        summary="Which bidders may pay to learn, chosen before any of them has",
        training=_AUCTIONS,
        steps=2**19,
        episodes=2_000,
        draws=(InstanceGroup(_AUCTIONS, 24, "optimal", True),),
    ),
    "pricing": TrackDefinition(
        env="PricePath-v0",
        summary="Prices over time, when the keenest buyers lose interest far faster",
        training=_BUYERS,
        steps=2**19,
        episodes=20,
        draws=(InstanceGroup(_BUYERS, 30, "optimal", True),),
    ),
    "markets-crowded": TrackDefinition(
        env="CrowdPromo-v0",
        summary="Staggered campaigns with strong herding and surges, which take backers from each other",
        training="CrowdedMarkets(12, 2)",
        steps=2**20,
        episodes=64,
        draws=(
            InstanceGroup("CrowdedMarkets(12, 2)", 18, "planner", False, "like training"),
            InstanceGroup("CrowdedMarkets(30, 3)", 6, "planner", False, "unlike training"),
        ),
    ),
    "platform-funded": TrackDefinition(
        env="CrowdPlatform-v0",
        summary="Platforms that count the campaigns funded, not their money",
        training=f"RandomCrowdPlatforms(12, {_FUNDED})",
        steps=2**20,
        episodes=128,
        draws=(
            InstanceGroup(f"RandomCrowdPlatforms(12, {_FUNDED})", 16, "model-index", False, "like training"),
            InstanceGroup(f"RandomCrowdPlatforms(26, slots=2, {_FUNDED})", 8, "model-index", False, "unlike training"),
        ),
    ),
    "platform-effects": TrackDefinition(
        env="CrowdPlatform-v0",
        summary="Platforms whose slots wear out, and differ in what they do and in what a success is worth",
        training=f"RandomCrowdPlatforms(12, {_EFFECTS})",
        steps=2**20,
        episodes=128,
        draws=(
            InstanceGroup(f"RandomCrowdPlatforms(12, {_EFFECTS})", 16, "model-index", False, "like training"),
            InstanceGroup(f"RandomCrowdPlatforms(26, slots=2, {_EFFECTS})", 8, "model-index", False, "unlike training"),
        ),
    ),
    "goodwill-contested": TrackDefinition(
        env="Goodwill-v0",
        summary="Customers who pay and gain unlike amounts for the same products, and react at once",
        training="ContestedProducts()",
        steps=2**19,
        episodes=20,
        draws=(
            InstanceGroup("ContestedProducts()", 30, "planner", False, "like training"),
            InstanceGroup("ContestedProducts(horizon=14)", 10, "planner", False, "unlike training"),
        ),
    ),
    "goodwill-large": TrackDefinition(
        env="Goodwill-v0",
        summary="Twelve such customers and six products, so 72 offers to make in each period",
        training="ContestedProducts(12, 6)",
        steps=2**19,
        episodes=20,
        draws=(InstanceGroup("ContestedProducts(12, 6)", 24, "planner", False),),
    ),
}

SUITES = {
    1: ("paper", "markets", "platform", "perishable", "assortment", "goodwill", "pipeline", "auction", "pricing"),
    2: tuple(track for track in TRACKS if track != "pipeline"),
}

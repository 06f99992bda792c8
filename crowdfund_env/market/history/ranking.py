"""Playing every policy on one stretch of history, and ranking them as a leaderboard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.display.progress import progress_bar
from ...core.errors import InputError, Unsupported
from ...core.types import Floats, Ints
from ...harness.adapters import PolicyLike
from ...harness.leaderboard.board import Board, ExtraTable, Origin, Played, Results, Row, Skipped
from ...harness.leaderboard.ranking import rank
from ...harness.plugins import policy_targets
from ...harness.resolve import SetUp, policy_factory, policy_label
from ...harness.result import paired_difference
from ...harness.rollout import failure_text
from ...platform.env import FAMILY
from .instance import Outcome, ReplayInstance
from .sensitivity import AS_ASSUMED, other_instances, percent_gain, sensitivity_table

NO_PROMOTION = "none"
COMMON_RULES = ("random", "most-money", "trending", "most-funded", "nearly-funded", "ending-soon", "newest")

_FEWEST_MONTHS = 6


@dataclass(frozen=True)
class Blocks:
    """The parts of history that an interval is taken over, and which of them each scored campaign is in."""

    unit: str
    of_campaign: Ints

    @classmethod
    def of(cls, launch_days: Ints) -> "Blocks":
        """Months of launch, since campaigns of one month share the slots. A short history has too few."""
        months = np.unique(launch_days.astype("datetime64[D]").astype("datetime64[M]"), return_inverse=True)[1]
        if months.max() + 1 >= _FEWEST_MONTHS:
            return cls("months", months)
        return cls("campaigns", np.arange(len(launch_days)))

    def __len__(self) -> int:
        return int(self.of_campaign.max()) + 1

    def scaled(self, paid: Floats) -> Floats:
        """Each block's money times their number, so that the mean is the total."""
        return np.bincount(self.of_campaign, paid).astype(float) * len(self)


def rank_policies(
    instance: ReplayInstance, blocks: Blocks, policies: Sequence[PolicyLike], origin: Origin, sensitivity: bool
) -> Board:
    """Without ``policies``, the env's default ones play. ``none`` always does. One that fails gets a row with why."""
    set_ups = _set_ups(policies)
    board = _empty_board(instance, blocks, origin)
    instances = {AS_ASSUMED: instance, **(other_instances(instance) if sensitivity else {})}
    cases: dict[str, dict[str, float]] = {case: {} for case in instances}
    with progress_bar("replaying", len(set_ups) * len(cases)) as bar:
        for name, set_up in set_ups.items():
            try:
                for case, money in cases.items():
                    outcome = instances[case].play(set_up)
                    if case == AS_ASSUMED:
                        _enter(board, name, outcome, blocks)
                    money[name] = float(outcome.paid.sum())
                    bar.advance(1, f"replaying {name}")
            except (Exception, SystemExit) as error:  # a user's policy may raise anything
                _fail(board, name, error, named=bool(policies))
    rank(board)
    board.results.tables.append(_gains_table(board))
    if sensitivity:
        board.results.tables.append(sensitivity_table(cases, cases[AS_ASSUMED][NO_PROMOTION]))
    board.results.policies = board.results.entrants()
    return board


def _set_ups(policies: Sequence[PolicyLike]) -> Mapping[str, SetUp]:
    set_ups: dict[str, SetUp] = {}
    for policy in (NO_PROMOTION, *(policies or policy_targets(FAMILY.env_id, defaults_only=True))):
        name = policy_label(policy)
        if name in set_ups and not isinstance(policy, str):
            raise InputError(f"two policies are both called {name!r}; give one another name")
        set_ups[name] = policy_factory(policy, FAMILY.env_id)
    return set_ups


def _empty_board(instance: ReplayInstance, blocks: Blocks, origin: Origin) -> Board:
    scenario = instance.scenario
    played = Played(
        name=scenario.name,
        digest=instance.digest(),
        content=scenario.to_dict(),
        notes=list(scenario.notes),
        unit=scenario.score_unit(),
        metrics=FAMILY.recorder(scenario, 1).metrics,
        episode_unit=blocks.unit,
    )
    results = Results(
        env=FAMILY.env_id,
        score="funded money",
        episodes=len(blocks),
        seed=instance.seed,
        env_options={},
        reference_policy=NO_PROMOTION,
        origins=[origin],
        rows=[],
        scenarios=[played],
        title="Replay of real history",
        lead=(
            "This is not an experiment. It plays each policy on the real launches and daily pledges, and changes them "
            "by what promotion is assumed to do. No policy saw a later day. Gains count backers' money in funded "
            "campaigns, and not what owners add to close a gap."
        ),
    )
    return Board(results, {})


def _row(board: Board, name: str, error: str | None = None) -> Row:
    results = board.results
    return Row(env=results.env, scenario=results.scenarios[0].name, policy=name, episodes=results.episodes, error=error)


def _enter(board: Board, name: str, outcome: Outcome, blocks: Blocks) -> None:
    row = _row(board, name)
    row.returns = board.keep(blocks.scaled(outcome.paid))
    row.metrics = {key: values.tolist() for key, values in outcome.metrics.items()}
    row.setup_seconds = outcome.setup_seconds
    row.decision_seconds = outcome.decision_seconds
    board.results.rows.append(row)


def _fail(board: Board, name: str, error: BaseException, named: bool) -> None:
    """A policy that fails only under other assumptions keeps its row."""
    results = board.results
    if name == NO_PROMOTION:
        raise error
    message = failure_text(error)
    if any(row.policy == name for row in results.rows):
        results.scenarios[0].notes.append(f"{name} could not be played under every other assumption: {message}")
    elif isinstance(error, Unsupported) and not named:
        results.skipped.append(Skipped(scenario=results.scenarios[0].name, policy=name, reason=message))
    else:
        results.rows.append(_row(board, name, message))


def _gains_table(board: Board) -> ExtraTable:
    """Each policy beside no promotion, and beside the best common rule that was played."""
    returns = {row.policy: board.returns[row.returns] for row in board.results.rows if row.returns}
    base = float(returns[NO_PROMOTION].mean())
    best_rule = next((policy for policy in returns if policy in COMMON_RULES), None)
    references = [NO_PROMOTION, *filter(None, [best_rule])]
    header = ["policy"]
    for reference in references:
        header += [f"over {reference}", "95% interval"]
    rows = [
        [policy, *(cell for reference in references for cell in _gain_cells(own, returns[reference], base))]
        for policy, own in returns.items()
    ]
    caption = "Both gains are in % of the money with no promotion."
    if best_rule:
        caption += f" {best_rule} is the best of the common rules here."
    unit = board.results.scenarios[0].episode_unit
    caption += f" Intervals show how the {unit} differ, and take the assumptions as true."
    return ExtraTable(title="Gain, %", caption=caption, header=header, rows=rows)


def _gain_cells(own: Floats, reference: Floats, base: float) -> list[str]:
    if own is reference or base <= 0:
        return ["", ""]
    gain = paired_difference(own, reference)
    low, high = (percent_gain(base + end, base) for end in gain.ci95)
    return [percent_gain(base + gain.mean, base), f"{low} to {high}"]

"""Playing every policy on a stage, and ranking them as a leaderboard."""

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
from .playing import Outcome, ReplayStage
from .sensitivity import Supposition, other_stages, percent_gain, sensitivity_table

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


@dataclass(frozen=True)
class Contest:
    """Without ``policies``, the env's default ones play. ``none`` always does."""

    stage: ReplayStage
    blocks: Blocks
    policies: Sequence[PolicyLike] = ()
    sensitivity: bool = True


def run_contest(contest: Contest, origin: Origin) -> Board:
    """Rank the policies. One that fails gets a row that says why."""
    set_ups = _set_ups(contest.policies)
    board = _empty_board(contest, origin)
    others = other_stages(contest.stage) if contest.sensitivity else {}
    suppositions = [Supposition(name, {}) for name in ("as assumed", *others)]
    with progress_bar("replaying", len(set_ups) * len(suppositions)) as bar:
        for name, set_up in set_ups.items():
            bar.advance(0, f"replaying {name}")
            try:
                outcome = contest.stage.play(set_up)
                _enter(board, name, outcome, contest.blocks)
                suppositions[0].money[name] = float(outcome.paid.sum())
                for supposition, stage in zip(suppositions[1:], others.values(), strict=True):
                    supposition.money[name] = float(stage.play(set_up).paid.sum())
                    bar.advance(1)
            except (Exception, SystemExit) as error:  # a user's policy may raise anything
                _fail(board, name, error, named=bool(contest.policies))
            bar.advance(1)
    rank(board)
    board.results.tables.append(_gains_table(board))
    if others:
        board.results.tables.append(sensitivity_table(suppositions, suppositions[0].money[NO_PROMOTION]))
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


def _empty_board(contest: Contest, origin: Origin) -> Board:
    scenario = contest.stage.scenario
    played = Played(
        name=scenario.name,
        digest=contest.stage.digest(),
        content=scenario.to_dict(),
        notes=list(scenario.notes),
        unit=scenario.score_unit(),
        metrics=FAMILY.recorder(scenario, 1).metrics,
        episode_unit=contest.blocks.unit,
    )
    results = Results(
        env=FAMILY.env_id,
        score="funded money",
        episodes=len(contest.blocks),
        seed=contest.stage.seed,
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


def _row(board: Board, name: str) -> Row:
    results = board.results
    return Row(env=results.env, scenario=results.scenarios[0].name, policy=name, episodes=results.episodes)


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
        results.rows.append(_row(board, name).model_copy(update={"error": message}))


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

"""A policy's expected revenue without sampling: the law of the state, carried forward epoch by epoch."""

import math
from collections.abc import Callable

import numpy as np

from crowdfund_env import Policy, PolicyError, Scenario, Unsupported
from crowdfund_env.core.actions import ActionChecker, ActionError
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.harness.adapters import PredictorPolicy
from crowdfund_env.promo.batch import CLOCK
from crowdfund_env.promo.choices import pledge_chances
from crowdfund_env.promo.model import Model, compile_model
from crowdfund_env.promo.simulator import PromoSimulator

from ..base import StatePolicy
from .region import MAX_SLATES, rough_widths

_MAX_STATES = 30_000_000  # summed over epochs
_MAX_MOVES = 30_000_000  # in one epoch
_EPOCH_STATES = 500  # what an epoch costs however few its states
_NEGLIGIBLE = 1e-17  # over all states, at most 3e-10 of the probability is dropped
_BATCH = 16_384
_ADVICE = "use evaluate, which samples"

ActionDistribution = Callable[[Ints, Ints], list[tuple[Ints, Floats]]]


def exact_value(policy: Policy, scenario: Scenario) -> float:
    model = compile_model(scenario)
    terms = model.terms[0]
    count = len(scenario.projects)
    too_large = Unsupported(f"exact evaluation visits up to {_MAX_STATES:,} states, and this has more; {_ADVICE}")
    # The box of final amounts overstates an epoch's states: it grows, and is never full.
    fullness = math.lgamma(min(count, 12) + 2)
    if np.log(rough_widths(model)).sum() - fullness + math.log(model.horizon) > math.log(_MAX_STATES):
        raise too_large
    if model.horizon * _EPOCH_STATES > _MAX_STATES or math.comb(count, min(model.slots, count // 2)) > 16 * MAX_SLATES:
        raise too_large
    distribution = _distribution_of(policy, scenario)
    visited = 0
    raised = terms["raised"][None].copy()
    mass = np.ones(1)
    with progress_bar("evaluating exactly", model.horizon) as bar:
        for t in range(model.horizon):
            visited += len(mass)
            if visited > _MAX_STATES or len(mass) * model.pledges.size > _MAX_MOVES:
                raise too_large
            batches = np.array_split(raised, len(raised) // _BATCH + 1)
            chances = [_chances(model, t, batch, distribution(batch, np.full(len(batch), t))) for batch in batches]
            raised, mass = _moved(model, raised, mass, np.concatenate(chances))
            bar.advance(1)
    return float(mass @ (raised * (raised >= terms["goal"])).sum(axis=1))


def _distribution_of(policy: Policy, scenario: Scenario) -> ActionDistribution:
    """Users' policies cannot declare that they have no memory, so they are questioned."""
    refusal = f"exact evaluation needs a policy that acts on the state alone, but this one %s; {_ADVICE}"
    if policy.env_options.get("decision_interval", 1) > 1:
        raise Unsupported(refusal % "holds each action for several epochs")
    if isinstance(policy, StatePolicy):
        if policy._remembers:
            raise Unsupported(refusal % "follows a plan made in an earlier state")
        return policy._distribution
    if type(policy).reset not in (Policy.reset, PredictorPolicy.reset):
        raise Unsupported(refusal % "defines reset, so has a memory or draws random numbers")

    def distribution(raised: Ints, t: Ints) -> list[tuple[Ints, Floats]]:
        slates = _ask(policy, scenario, raised, t)
        if getattr(policy, "_state", None) is not None and isinstance(policy, PredictorPolicy):
            raise Unsupported(refusal % "is recurrent")
        if not np.array_equal(slates, _ask(policy, scenario, raised[::-1], t)[::-1]):
            raise Unsupported(refusal % f"gave two actions for one state at epoch {t[0]}")
        if not opening:
            opening.append((raised, t, slates))
        elif not np.array_equal(opening[0][2], _ask(policy, scenario, *opening[0][:2])):
            raise Unsupported(refusal % f"changed its first action after seeing epoch {t[0]}")
        return [(slates, np.ones(len(raised)))]

    opening: list[tuple[Ints, Ints, Ints]] = []
    return distribution


def _ask(policy: Policy, scenario: Scenario, raised: Ints, t: Ints) -> Ints:
    """Show the policy those states as the harness would."""
    simulator = PromoSimulator.create(scenario, len(raised), PromoSimulator.own_options(policy.env_options))
    simulator.raised[:] = raised
    simulator.state[CLOCK] = t
    info = simulator.info()
    info |= {key: np.ones(len(raised), np.bool_) for key in ("running", *(f"_{key}" for key in info))}
    if policy.uses_masks:
        info["action_mask"] = simulator.action_masks()
    try:
        policy.reset(episode_seeds(0, 0, len(raised), "policy"))
        actions = policy.act(simulator.observe(), info)
    except Exception as error:
        raise PolicyError(f"raised {type(error).__name__} at epoch {t[0]}: {error}") from error
    try:
        return ActionChecker(simulator.action_space).batch(actions, len(raised)).reshape(len(raised), -1).copy()
    except ActionError as error:
        raise PolicyError(f"bad action at epoch {t[0]}: {error}") from None


def _chances(model: Model, t: int, raised: Ints, distribution: list[tuple[Ints, Floats]]) -> Floats:
    chances = np.zeros((len(raised), *model.terms.shape))
    for slates, odds in distribution:
        chances += odds[:, None, None] * pledge_chances(model, raised, t, slates)
    return chances


def _moved(model: Model, raised: Ints, mass: Floats, chances: Floats) -> tuple[Ints, Floats]:
    """The states an epoch later, and their probabilities. Each is merged under one whole number."""
    amounts = model.pledges["amount"]
    low = raised.min(axis=0)
    units = np.gcd.reduce(amounts, axis=(0, 2))
    shape = ((raised.max(axis=0) - low + amounts.max(axis=(0, 2))) // units + 1).tolist()
    if math.prod(shape) >= 2**63:
        raise Unsupported(f"this scenario has too many states for exact evaluation; {_ADVICE}")
    strides = np.array([math.prod(shape[j + 1 :]) for j in range(len(shape))])
    keys = (raised - low) // units @ strides
    steps = np.append((amounts // units[:, None] * strides[:, None]).ravel(), 0)
    flows = (chances[..., None] * model.pledges["chance"]).reshape(len(mass), -1)
    flows = mass[:, None] * np.column_stack([flows, 1 - flows.sum(axis=1)])
    keys, merged = np.unique((steps[:, None] + keys).ravel(), return_inverse=True)
    mass = np.asarray(np.bincount(merged, flows.T.ravel()), float)
    kept = mass > _NEGLIGIBLE
    return low + keys[kept, None] // strides % shape * units, mass[kept]

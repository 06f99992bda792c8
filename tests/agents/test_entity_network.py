"""The entity network's parts, each against brute force, autograd or a closed form."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("stable_baselines3")

from crowdfund_agents import EntityPolicy  # noqa: E402
from crowdfund_agents.algorithms import as_arrays  # noqa: E402
from crowdfund_agents.entities.critic import RANK, Critic, critic_widths  # noqa: E402
from crowdfund_agents.entities.experience import EntityVecEnv  # noqa: E402
from crowdfund_agents.entities.likelihood import likelihood  # noqa: E402
from crowdfund_agents.entities.optimiser import Soap  # noqa: E402
from crowdfund_agents.entities.player import EntityAgent  # noqa: E402
from crowdfund_agents.entities.selection import selector_for  # noqa: E402
from crowdfund_env import load_track  # noqa: E402
from crowdfund_env.core.entities import Amounts, Choices, EntityLayout, Levels, Option, Slots, Subset, columns  # noqa: E402

TRACKS = ("markets", "platform", "perishable", "assortment", "goodwill", "pipeline", "auction", "pricing")

# Four rows, of which the last is empty and the second is not allowed.
ROWS = np.array([[1, 0.5], [0, 0.4], [1, 0.3], [0, 0]], np.float32)
TWO_PARTS = ((None, Option("allowed", 0), Option("allowed", 1)), (Option("open"), Option("allowed", 2), None))
KINDS = {
    "slots": (Slots(2, "allowed"), list(itertools.product(range(5), repeat=2))),
    "subset": (Subset("size"), list(itertools.product(range(2), repeat=4))),
    "choices": (Choices(("allowed",), ("open",), TWO_PARTS), list(itertools.product(range(3), repeat=2))),
    "levels": (Levels(7), list(range(7))),
}


def selector_of(actions):
    return selector_for(EntityLayout(4, columns(("allowed", "size")), columns(("open",)), actions))


def repeated(count, rows=ROWS):
    one = {"entities": rows, "global": np.ones(1, np.float32), "mask": np.array([1, 1, 1, 0], np.float32)}
    return {key: np.repeat(array[None], count, axis=0) for key, array in one.items()}


def chances_of(selector, logits, actions, rows=ROWS):
    logits = torch.tensor(np.tile(logits, (len(actions), 1)))
    found = likelihood(selector, logits, repeated(len(actions), rows), torch.tensor(actions))
    return found.log_prob.sum(dim=1).exp().numpy()


@pytest.mark.parametrize("kind", KINDS)
def test_actions_are_drawn_with_their_likelihood_and_are_allowed(kind):
    layout, actions = KINDS[kind]
    selector, rng = selector_of(layout), np.random.default_rng(0)
    logits = rng.normal(size=4 * selector.logits.row + selector.logits.shared).astype(np.float32)
    draw = selector.sample(np.tile(logits, (20_000, 1)), repeated(20_000), rng.random)
    drawn, counts = np.unique(draw.actions, axis=0, return_counts=True)
    assert len(drawn) > 3
    assert chances_of(selector, logits, drawn) == pytest.approx(counts / 20_000, abs=0.012)
    assert chances_of(selector, logits, drawn).sum() == pytest.approx(1, abs=1e-3)
    assert draw.surprises.mean(axis=0) == pytest.approx(0, abs=0.012)
    if kind == "slots":
        assert {tuple(each) for each in drawn} == {
            a for a in actions if set(a) <= {0, 2, 4} and a not in ((0, 0), (2, 2))
        }
    if kind == "subset":
        assert {tuple(each) for each in drawn} == {a for a in actions if a @ ROWS[:, 1] <= 1 and not a[3]}


def test_a_subset_is_a_softmax_with_room_for_one_and_coins_with_room_for_all():
    selector, logits = selector_of(Subset("size")), np.array([0.3, 1.2, -0.5, 9], np.float32)
    singles = np.vstack([np.eye(4)[:3], np.zeros(4)])
    weights = np.exp([0.3, 1.2, -0.5, 0])
    assert chances_of(selector, logits, singles, np.ones_like(ROWS)) == pytest.approx(weights / weights.sum(), rel=1e-5)
    coins = weights[:3] / (1 + weights[:3])
    assert chances_of(selector, logits, [[1, 1, 1, 0]], ROWS / 10) == pytest.approx(coins.prod(), rel=1e-5)


def test_amounts_have_the_density_of_their_logits():
    selector, rng = selector_of(Amounts()), np.random.default_rng(0)
    logits = rng.normal(0, 0.4, (5, 8)).astype(np.float32)
    draw = selector.sample(logits, repeated(5), rng.random)
    normal = torch.distributions.Normal(torch.tensor(logits[:, 0:6:2]), torch.tensor(logits[:, 1:6:2]).exp())
    found = likelihood(selector, torch.tensor(logits), repeated(5), torch.tensor(draw.actions)).log_prob
    assert found[:, :3].numpy() == pytest.approx(normal.log_prob(torch.tensor(draw.actions[:, :3]).logit()), abs=1e-3)
    assert not draw.actions[:, 3].any()


def test_the_critic_is_its_formula_and_its_gradient_is_autograds():
    rng = np.random.default_rng(1)
    starts, places = np.array([0, 3, 3, 5]), np.array([0, 1, 3, 2, 3])
    row_width, shared_width = critic_widths(2, 1)
    by_row = torch.tensor(rng.normal(size=(5, row_width)), requires_grad=True)
    shared = torch.tensor(rng.normal(size=(3, shared_width)), requires_grad=True)
    features, errors = rng.normal(size=(3, 9)).astype(np.float32), rng.normal(size=(3, 4)).astype(np.float32)
    critic = Critic(by_row.detach().numpy(), shared.detach().numpy(), starts, places, 4, 2, 1, 0.5, 2.0)
    values, effects = critic.estimates(features)
    controls = rng.normal(size=(3, 4)).astype(np.float32)
    loss = 0
    for b, (first, end) in enumerate(itertools.pairwise(starts)):
        done = {n: torch.tensor(features[b, 2 * places[n] : 2 * places[n] + 2]).double() for n in range(first, end)}
        parts = {n: done[n] @ by_row[n, 1 + RANK :].view(2, 1 + RANK) for n in done}
        for n in done:
            spillovers = float(features[b, 8]) * shared[b] + sum(parts[m][1:] for m in done if m != n) * 2 / (
                end - first
            )
            effect = parts[n][0] + by_row[n, 1 : 1 + RANK] @ spillovers
            unit = by_row[n, 0].cosh().item()
            assert values[b, places[n]] == pytest.approx(by_row[n, 0].sinh().item(), rel=1e-5)
            assert effects[b, places[n]] == pytest.approx(0.5 * unit * effect.item(), rel=1e-5)
            error, control = float(errors[b, places[n]]), float(controls[b, places[n]])
            loss = loss - (error * by_row[n, 0] + 3 * (error - control) * effect) / unit / 5
    loss.backward()
    for found, tensor in zip(critic.gradients(errors, features, 3.0, controls), (by_row, shared), strict=True):
        assert found == pytest.approx(tensor.grad.numpy(), abs=1e-6)
    assert (critic.scores() * features).sum(axis=1) == pytest.approx(effects.sum(axis=1), rel=1e-4)


def test_soap_finds_a_badly_conditioned_least_squares_fit():
    torch.manual_seed(0)
    inputs = torch.randn(200, 6) @ (torch.eye(6) * 0.3 + 1)
    targets = inputs @ torch.randn(6, 3) + 0.01 * torch.randn(200, 3)
    weights = torch.zeros(6, 3, requires_grad=True)
    optimiser = Soap([weights], lr=0.1)
    for step in range(1_000):
        optimiser.param_groups[0]["lr"] = 0.1 * (1 - step / 1_000)
        optimiser.zero_grad()
        (inputs @ weights - targets).square().mean().backward()
        optimiser.step()
    assert weights.detach().numpy() == pytest.approx(torch.linalg.lstsq(inputs, targets).solution.numpy(), abs=0.02)


def untrained(name, chooses_by):
    """A random network in torch and on NumPy, and observations from a few steps into some episodes."""
    track = load_track(name)
    envs = gym.make_vec(track.env, 5, scenario=track.training, observation="entities")
    envs.reset(seed=0)
    envs.action_space.seed(0)
    observation = [envs.step(envs.action_space.sample())[0] for _ in range(2)][-1]
    torch.manual_seed(0)
    sinh = {"sinh_effects": name in ("platform", "auction")}
    policy = EntityPolicy(envs.single_observation_space, envs.single_action_space, lambda _: 0.0, **sinh)
    for head in (policy.network.row_head, policy.network.shared_head):
        torch.nn.init.normal_(head.weight, std=0.3)
    names = policy.packer.names
    spec = {"hidden": [32], "features": names.rows, "global_features": names.shared, "chooses_by": chooses_by}
    return policy, EntityAgent(envs.scenarios[0], as_arrays(policy.network.state_dict()), spec | sinh, {}), observation


@pytest.mark.slow
@pytest.mark.parametrize("name", TRACKS)
@pytest.mark.parametrize("chooses_by", ["actor", "critic"])
def test_numpy_plays_as_torch_does_in_any_order_and_batch(name, chooses_by):
    policy, agent, observation = untrained(name, chooses_by)
    outputs = policy.outputs(observation)
    expected = outputs.logits().detach().numpy() if chooses_by == "actor" else outputs.critic.scores()
    found = agent.preferences(observation)
    assert np.ptp(found) > 0.01
    assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert (agent.preferences({key: array[3:4] for key, array in observation.items()}) == found[3]).all()

    rows = observation["mask"].shape[1]
    order = np.random.default_rng(0).permutation(rows)
    shuffled = agent.preferences(observation | {key: observation[key][:, order] for key in ("entities", "mask")})
    width = rows * (policy.selector.logits if chooses_by == "actor" else policy.selector.features).row
    by_row = found[:, :width].reshape(5, rows, width // rows)[:, order].reshape(5, width)
    assert shuffled == pytest.approx(np.hstack([by_row, found[:, width:]]), abs=1e-9)


@pytest.mark.parametrize("name", ["goodwill", "goodwill-contested"])
def test_amounts_within_their_limits_are_sold_as_they_are_and_leave_no_wanted_room(name):
    envs = load_track(name).make_vec(50, observation="entities")
    layout = envs.single_observation_space.layout
    observation, before = envs.reset(seed=0)
    wishes = np.random.default_rng(0).random(observation["mask"].shape, np.float32)
    amounts = selector_for(layout).for_env(wishes, observation)
    after = envs.step(amounts)[-1]
    customer, product = (observation["entities"][0, :, layout.column(label)].astype(int) for label in layout.groups)
    assert after["sold"] == pytest.approx(amounts.reshape(50, customer.max() + 1, -1).sum(axis=1), abs=1e-5)
    is_wanted = observation["entities"][..., layout.column("cost")] > 0
    is_served = np.isclose(amounts, np.minimum(2 * wishes, 1))
    is_spent = np.isclose(after["spent"], before["budget"], atol=1e-5)[:, customer]
    is_sold_out = np.isclose(after["sold"], 1, atol=1e-5)[:, product]
    assert (is_served | is_spent | is_sold_out)[is_wanted].all()
    assert min(is_served.mean(), is_spent.mean(), is_sold_out.mean()) > 0


def test_a_pipeline_is_discounted_by_the_time_that_has_passed():
    scenario = load_track("pipeline").training.sample(0)
    envs = EntityVecEnv("Pipeline-v0", 8, 0, scenario=scenario, observation="entities")
    envs.reset()
    envs.action_space.seed(0)
    discounts = np.ones(8)
    twin = gym.make_vec("Pipeline-v0", 8, scenario=scenario)
    twin.reset(seed=0)
    for _ in range(20):
        actions = np.array([envs.action_space.sample() for _ in range(8)])
        envs.step(actions)
        times = twin.step(actions)[-1]["time"]
        discounts *= envs.outcome.discounts(0.9)[:, 0]
    slowest = min(scenario.launch_rate, *(stage.rate for stage in scenario.stages))
    assert discounts == pytest.approx(0.9 ** (times * slowest), rel=1e-4)


def test_twins_meet_the_same_campaigns_and_other_envs_do_not():
    envs = EntityVecEnv("CrowdPlatform-v0", 4, 0, observation="entities")
    envs.in_twins = True
    envs.reset()
    goal = envs.observation_space.layout.column("goal")
    for _ in range(100):  # into the second episode
        goals = envs.step(np.arange(4))[0]["entities"][..., goal].tolist()
        assert goals[0] == goals[1] != goals[2] == goals[3]

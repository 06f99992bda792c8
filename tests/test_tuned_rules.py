"""Each ``tuned-rule`` against a plain loop over one episode's rows, written from docs/tuned-rules.md."""

import re
from math import exp, log, log1p, sqrt
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_baselines.tuned import stored_constants
from crowdfund_env import evaluate, load_scenario, load_track, make_policy
from crowdfund_env.core.family import get_family
from crowdfund_env.harness.benchmark.track_definitions import TRACKS
from crowdfund_env.harness.plugins import policy_entries
from crowdfund_env.platform.observation import HALVES
from crowdfund_env.registration import ENVS

EPISODES = 6
STEPS = 30


def amount(shown, half=1):
    return half * shown / (1 - abs(shown))


def sigmoid(z):
    return 1 / (1 + exp(min(-z, 700)))


def ranked(index):
    return sorted((row for row in index if index[row] > 0), key=lambda row: -index[row])


def slate(index, layout):
    return (ranked(index) + [layout.rows] * layout.actions.count)[: layout.actions.count]


def packed(index, sizes, layout):
    marks, room = [0] * layout.rows, 1.00001
    for row in ranked(index):
        if sizes[row] <= room:
            marks[row] = 1
            room -= sizes[row]
    return marks


def promo(rows, _, c, layout):
    worth = {}
    live = {j: r for j, r in rows.items() if r.live}
    for j, r in live.items():
        herding, short, ahead = amount(r.herding), 1 - r.progress, amount(r.promoted_money) * (1 - r.age)
        worth[j] = 1 + max(herding, 0) * min(ahead, 1) * r.headroom
        if not r.funded:
            promoted = ahead**c.mix * (short / amount(r.need) * exp(herding * r.progress)) ** (1 - c.mix)
            promoted *= exp(c.momentum * herding * short + amount(r.surge_ahead))
            unaided, noise = promoted * r.chance / r.promoted_chance, r.grain * sqrt(short)
            rescue = sigmoid((short - c.trust * unaided) / (c.width * noise))
            worth[j] += c.rescue * rescue / ((max(short - unaided, 0) + noise) * r.time_left) ** c.urgency
            worth[j] *= sigmoid((c.hope * promoted - short) / (c.width * noise))
        worth[j] *= r.pledge
    rivals = c.rivalry * sum(r.chance * worth[j] for j, r in live.items())
    return slate(
        {j: (r.promoted_chance - r.chance) / (1 - r.chance) * (worth[j] - rivals) for j, r in live.items()}, layout
    )


def platform(rows, shared, c, layout):
    live = {j: r for j, r in rows.items() if r.live}
    own = {j: SimpleNamespace(**{k: amount(getattr(r, k), h) for k, h in HALVES.items()}) for j, r in live.items()}
    usual = sum(x.raised * x.goal for x in own.values()) / (sum(x.backers for x in own.values()) + 1)
    surge, lift = amount(shared.deadline_surge), exp(amount(2 * shared.promotion - 1))
    index = {}
    for j, r in live.items():
        x = own[j]
        pledge = (x.raised + usual / x.goal) / (x.backers + 1)
        pace = (x.recent_backers + x.backers_yesterday) / 5 * (1 - c.echo * (1 - 1 / lift) * r.recent_promoted_share)
        multiplied = (1 - shared.additive) * pace * exp(c.finish * surge / x.days_left)
        extra = pledge * (1 - getattr(r, "wear", 0)) * (multiplied + shared.additive * amount(shared.mean_backers))
        final = max(x.raised - pledge * amount(getattr(r, "borrowed", 0), 10), 0)
        final += c.lasting * pledge * pace * (x.days_left + exp(surge))
        final += c.support * (lift - 1) * (1 - shared.pull_forward) * extra * sqrt(x.days_left)
        chance = sigmoid(log(final / (c.bar * shared.closing_share) + 1e-6) / c.width)
        money = (1 - shared.funded_weight) * x.goal
        tipped = (money * shared.closing_share + shared.funded_weight) * chance * (1 - chance) / x.days_left**c.urgency
        index[j] = extra * (tipped + c.paying * money * chance)
    return slate(index, layout)


def perishable(rows, shared, c, layout):
    stake = {k: (r.promoted_chance - r.sale_chance) * (r.revenue - r.salvage) for k, r in rows.items()}
    load = sum(r.volume for r in rows.values())
    index = {}
    for k, r in rows.items():
        turns = min(c.turns * (stake[k] / r.volume * load / sum(stake.values())) ** c.merit / load**c.crowding, 1)
        later = round(r.time_left / shared.period) - 1
        unsold = (1 - r.sale_chance - turns * (r.promoted_chance - r.sale_chance)) ** later**c.patience
        costs = r.promoted_chance * r.markdown + amount(shared.rent) * r.volume
        index[k] = (stake[k] * (c.floor + (1 - c.floor) * unsold) - costs) / r.volume
    return packed(index, {k: r.volume for k, r in rows.items()}, layout)


def assortment(rows, _, c, layout):
    pull = {i: r.market_share**c.share * r.demand**c.demand for i, r in rows.items()}
    margin = {}
    for i, r in rows.items():
        load = pull[i] / (sum(pull.values()) / layout.rows) * r.price**c.dearness / amount(r.cover)
        margin[i] = r.price**c.price * sigmoid(c.slope * (c.bar - log(load)))
    alone = {i: margin[i] * r.chance for i, r in rows.items()}
    index = {i: alone[i] for i in rows if margin[i] >= c.near * max(alone.values())}
    return packed(index, {i: r.space for i, r in rows.items()}, layout)


def goodwill(rows, shared, c, layout):
    periods = round(amount(shared.periods_left, 10))
    index = {}
    for pair, r in rows.items():
        if r.cost:
            utility = sum(amount(o.cost) * o.surplus for o in rows.values() if o.customer == r.customer)
            highest = max(amount(o.cost) for o in rows.values() if o.product == r.product) + 1e-6  # breaks ties
            gain = r.surplus**c.taste / (min(r.budget, c.reach * utility) + 1e-6) ** c.poverty if periods > 1 else 0
            neglect = c.neglect * r.budget / utility**c.plenty * (1 - r.memory) ** c.memory if periods > 2 else 0
            index[pair] = (amount(r.cost) / highest) ** c.price * (1 + c.future * gain * (1 - neglect))
    budget = {r.customer: r.budget for r in rows.values()}
    supply = {r.product: 1 for r in rows.values()}
    offers = [0] * layout.rows
    for pair in ranked(index):
        r = rows[pair]
        offers[pair] = min(budget[r.customer] / amount(r.cost), supply[r.product])
        budget[r.customer] -= offers[pair] * amount(r.cost)
        supply[r.product] -= offers[pair]
    return offers


def pipeline(rows, shared, c, _):
    stages = {r.stage: r for r in rows.values()}
    time = {stage: sum(1 / r.rate for at, r in stages.items() if at >= stage) for stage in stages}
    weak = {}
    for j, r in rows.items():
        best = max(o.worth for o in rows.values() if o.stage == r.stage)
        costs = sum(amount(o.cost) for at, o in stages.items() if at >= r.stage)
        weak[j] = r.stop and r.worth < c.cutoff * best * (time[r.stage] / time[0]) ** c.distance + c.cost * costs
    strong = sum(r.projects for j, r in rows.items() if not weak[j])
    queue = sum(r.projects * time[r.stage] / time[0] * (c.clutter if weak[j] else 1) for j, r in rows.items())
    action = [rows[0].work and queue * (amount(shared.holding) * time[0]) ** c.holding < c.queue]
    busy = []
    for stage in list(stages)[1:]:
        here = [j for j, r in rows.items() if r.stage == stage]
        wanted = [j for j in here if rows[j].work and (not weak[j] or rows[j].worth > c.spare * strong)]
        busy.append(max(wanted, key=lambda j: rows[j].worth, default=None))
        action.append(here.index(busy[-1]) + 1 if wanted else 0)
    return [*action, min((j for j in rows if weak[j]), key=lambda j: (j in busy, rows[j].worth), default=0)]


def auction(rows, shared, c, layout):
    hidden = shared.call and not shared.adaptive
    pending = sqrt(sum(amount(r.spread) ** 2 for r in rows.values() if r.granted and hidden))
    offers = {i: amount(r.worth) for i, r in rows.items() if r.sell}
    bar = c.best * max([0, *offers.values()]) + c.pending * pending
    index = {}
    for i, r in rows.items():
        scale = c.scale * amount(r.spread)
        index[i] = r.grant * (scale * log1p(exp((amount(r.worth) - bar) / scale)) - c.cost * amount(r.cost))
    call = [2 * layout.rows] if pending else []
    return [*ranked(index), *call, *(layout.rows + i for i in ranked(offers)), 2 * layout.rows + 1][:1]


def pricing(rows, shared, c, layout):
    top, cost = max(amount(r.value) for r in rows.values()), amount(shared.unit_cost)
    first = 1 - 0.5 / layout.rows  # the highest type, where values are uniform from 0 to 1
    markup = min(c.opening * (first - cost), c.follow * (top - cost))
    if amount(shared.time_left) < c.ending:
        markup = c.sale * (top - cost)
    return [int((cost + max(markup, 0)) / first * (layout.actions.count - 1))]


CASES = [
    (promo, "markets", None),
    (promo, "markets-crowded", None),
    (platform, "platform", None),
    (platform, "platform-funded", None),
    (platform, "platform-effects", None),
    (perishable, "perishable", None),
    (perishable, "perishable", "markdown"),
    (assortment, "assortment", None),
    (assortment, "assortment", "small-show3"),
    (goodwill, "goodwill", None),
    (goodwill, "goodwill-contested", None),
    (pipeline, "pipeline", None),
    (pipeline, "pipeline", "three-stages"),
    (auction, "auction", None),
    (auction, "auction", "search-n6"),
    (pricing, "pricing", None),
]


def by_name(columns, values):
    return SimpleNamespace(**{column.name: value for column, value in zip(columns, values.tolist(), strict=True)})


@pytest.mark.parametrize(("loop", "track", "built_in"), CASES)
def test_a_rule_does_what_its_printed_formula_says(loop, track, built_in):
    env = TRACKS[track].env
    scenario = load_scenario(built_in, env) if built_in else load_track(track).training.sample(1)
    rule = make_policy("tuned-rule", scenario, track=track)
    layout = rule.layout
    interval = {"decision_interval": scenario.horizon // STEPS} if loop is promo else {}
    envs = gym.make_vec(env, EPISODES, scenario=scenario, observation="entities", autoreset_mode="SameStep", **interval)
    observation, _ = envs.reset(seed=0)
    agreed = []
    for _ in range(scenario.periods if loop is pricing else STEPS):
        actions = rule.act(observation, {})
        for entities, shared, mask, action in zip(
            *map(observation.get, ("entities", "global", "mask")), actions, strict=True
        ):
            rows = {k: by_name(layout.features, entities[k]) for k in np.flatnonzero(mask).tolist()}
            expected = loop(rows, by_name(layout.global_features, shared), rule.constants, layout)
            agreed.append(np.allclose(action, expected, atol=1e-4))
        observation, *_ = envs.step(actions)
    assert np.mean(agreed) >= 0.98  # float32 breaks a near tie otherwise, now and then


@pytest.mark.parametrize("env", ENVS)
def test_the_manual_prints_the_stored_constants(root, env):
    section = (root / "docs/tuned-rules.md").read_text(encoding="utf-8").split(f"## {env}\n")[1].split("\n## ")[0]
    header, _, *lines = (re.findall(r"[\w.+-]+", line) for line in section.splitlines() if line.startswith("|"))
    printed = {track: dict(zip(header[1:], map(float, values), strict=True)) for track, *values in lines}
    assert printed == stored_constants()[env]
    assert set(re.findall(r"\b[A-Z]{3,}\b", section)) == {name.upper() for name in header[1:]}
    assert len(header[1:]) <= 8
    assert lines[0][0] == make_policy("tuned-rule", env=env).default_track


def test_every_way_of_training_has_constants():
    tuned = {TRACKS[track].training for by_track in stored_constants().values() for track in by_track}
    assert tuned == {definition.training for definition in TRACKS.values()}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("env", ENVS)
def test_a_rule_plays_the_built_in_scenarios_on_request_and_beats_random(env):
    assert "tuned-rule" not in policy_entries(env, defaults_only=True)
    kind = get_family(env).simulator.scenario_type
    for scenario in map(kind.load, kind.builtin_names()):
        envs = gym.make_vec(env, 2, scenario=scenario, observation="entities")
        rule = make_policy("tuned-rule", scenario)
        observation, _ = envs.reset(seed=0)
        for _ in range(5):
            observation, *_ = envs.step(rule.act(observation, {}))
    ours, random = (evaluate(policy, env=env, episodes=50) for policy in ("tuned-rule", "random"))
    assert ours.mean > random.mean

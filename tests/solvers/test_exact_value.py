import itertools

import numpy as np
import pytest

import crowdfund_env as ce

TINY = {
    "ip": 2.798180,
    "ipx": 2.798175,
    "ssf": 2.671816,
    "lsf": 2.444337,
    "suf": 2.506194,
    "luf": 2.542537,
    "gp": 2.518984,
    "cp": 2.539575,
    "mp": 2.542536,
    "none": 1.648484,
}


@pytest.mark.parametrize("policy", TINY)
def test_independently_computed_values(policy):
    assert ce.exact_value(policy, "paper-tiny") == pytest.approx(TINY[policy], abs=6e-7)


@pytest.mark.parametrize("policy", ["random", "gp", "cp", "lr", "dip"])
@pytest.mark.slow
def test_it_agrees_with_the_env(policy, odd_market, agrees):
    for scenario in [odd_market(seed, 4) for seed in range(6)] + [ce.load_scenario("paper-tiny").replace(slots=2)]:
        assert agrees(ce.evaluate(policy, scenario, 10_000), ce.exact_value(policy, scenario))


def test_users_policies_see_the_observation_and_the_state():
    def by_observation(observation):
        return int(observation[1:33:11].argmin())  # the progress features

    def by_state(observation, info):
        return int((info["raised"] / [1, 2, 4]).clip(max=1).argmin())

    class Batched(ce.Policy):
        uses_masks = True

        def act(self, observation, info):
            assert info["action_mask"].all()
            return (info["raised"] / [1, 2, 4]).argmax(axis=1)

    scenario = ce.load_scenario("paper-tiny").replace(horizon=6)
    assert ce.exact_value(by_observation, scenario) == pytest.approx(ce.exact_value(by_state, scenario))
    assert ce.exact_value(Batched, "paper-tiny") == pytest.approx(TINY["ssf"], abs=6e-7)


def test_a_policy_is_shown_the_observation_that_it_asks_for():
    class SsfIfFull(ce.Policy):
        def __init__(self, scenario):
            super().__init__(scenario)
            self.env_options = {"observation": "full"}

        def act(self, observation, info):
            is_full = observation.shape[1] == 20 * 3 + 19
            return np.where(is_full, (info["raised"] / [1, 2, 4]).argmax(axis=1), 3)

    assert ce.exact_value(SsfIfFull, "paper-tiny") == pytest.approx(TINY["ssf"], abs=6e-7)


class Resetting(ce.Policy):
    def reset(self, keys):
        self.last = np.zeros(len(keys), int)


class Holding(ce.Policy):
    env_options = {"decision_interval": 3}  # noqa: RUF012


def counting():
    calls = itertools.count()
    return lambda observation: next(calls) % 3


def grudging():
    seen = set()

    def act(observation, info):
        seen.add(info["t"])
        return int(len(seen) > 4)

    return act


@pytest.mark.parametrize(
    ("policy", "reason"),
    [(Resetting, "defines reset"), (Holding, "holds each"), (counting(), "two actions"), (grudging(), "changed its")],
)
def test_memory_is_refused(policy, reason):
    with pytest.raises(ce.Unsupported, match=reason):
        ce.exact_value(policy, "paper-tiny")


def test_dip_has_a_memory_between_programs():
    with pytest.raises(ce.Unsupported, match="earlier state"):
        ce.exact_value(ce.make_policy("dip", "paper-tiny", interval=3), "paper-tiny")


@pytest.mark.parametrize("scenario", ["paper-j3-t500", "realistic-25"])
def test_large_scenarios_are_refused(scenario):
    with pytest.raises(ce.Unsupported, match="use evaluate"):
        ce.exact_value("none", scenario)


@pytest.mark.parametrize(("policy", "fault"), [(lambda _: 9, "bad action"), (lambda _: 1 / 0, "ZeroDivisionError")])
def test_a_faulty_policy_is_named(policy, fault):
    with pytest.raises(ce.PolicyError, match=fault):
        ce.exact_value(policy, "paper-tiny")

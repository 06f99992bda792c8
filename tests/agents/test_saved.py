import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_agents.network import Dense
from crowdfund_agents.saved import build_agent, save_agent
from crowdfund_env import InputError, Unsupported, evaluate, make_policy
from crowdfund_env.registration import ENVS

SAMPLE = Path(__file__).with_name("format-1")

WITHOUT_TORCH = """
import sys
sys.modules.update(torch=None, stable_baselines3=None)
import numpy as np
from crowdfund_env import make_policy
for algorithm in ("ppo", "dqn"):
    np.save(f"{algorithm}.npy", make_policy(algorithm + "-agent").act(np.load("seen.npy"), {}))
from crowdfund_env.cli import main
sys.argv = ["crowdpromo", "train", "ppo", "--out", "more"]
main()
"""


def scrambled(task):
    """A model with random weights, whose actions vary more than an untrained one's."""
    model = task.build(0)
    for parameter in model.policy.parameters():
        parameter.data.normal_(0, 0.3)
    return model


def random_observations(model, count=500):
    space = model.observation_space
    return np.random.default_rng(0).uniform(space.low, space.high, (count, *space.shape)).astype(np.float32)


@pytest.mark.slow
def test_a_fresh_process_without_torch_picks_the_same_actions(make_task, tmp_path):
    expected = {}
    for algorithm in ("ppo", "dqn"):
        task = make_task(algorithm, activation="tanh" if algorithm == "ppo" else "relu")
        model = scrambled(task)
        np.save(tmp_path / "seen.npy", seen := random_observations(model))
        expected[algorithm] = model.predict(seen, deterministic=True)[0]
        record = {"env": task.env_id, "env_options": {}, "spaces": task.spaces(), "network": task.network()}
        save_agent(tmp_path / f"{algorithm}-agent", record, task.weights(model))
    done = subprocess.run([sys.executable, "-c", WITHOUT_TORCH], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and 'pip install ".[rl]"' in done.stderr and not (tmp_path / "more").exists()
    for algorithm, actions in expected.items():
        assert len(set(actions)) > 1
        np.testing.assert_array_equal(np.load(tmp_path / f"{algorithm}.npy"), actions)


@pytest.mark.parametrize("env_id", ENVS[1:])
def test_numpy_matches_torch_in_every_action_space(make_task, env_id, monkeypatch):
    monkeypatch.setattr("crowdfund_agents.task._PROBE_STEPS", 20)
    task = make_task("ppo", env=env_id, n_steps=4)
    model = scrambled(task)
    seen = random_observations(model, 100)
    actions = build_agent(task.scenario, task.weights(model), task.network(), {}).act(seen, {})
    np.testing.assert_allclose(actions, model.predict(seen, deterministic=True)[0], atol=1e-3)
    assert all(model.action_space.contains(action.astype(model.action_space.dtype)) for action in actions)


def test_a_layer_gives_the_same_bits_in_any_batch_and_order():
    rng = np.random.default_rng(0)
    weight, values, order = rng.normal(size=(33, 301)), rng.normal(size=(257, 301)), rng.permutation(301)
    layer, shuffled = (Dense({"x.weight": w, "x.bias": weight[:, 0]}, "x", 301) for w in (weight, weight[:, order]))
    np.testing.assert_array_equal(layer(values), [layer(row[None])[0] for row in values])
    np.testing.assert_array_equal(layer(values), shuffled(values[:, order]))
    np.testing.assert_allclose(layer(values), values @ weight.T + weight[:, 0], atol=1e-4)


def test_a_format_1_agent_still_earns_its_recorded_score():
    record = json.loads((SAMPLE / "agent.json").read_text())
    episodes = record["hyperparameters"]["test_episodes"]
    assert evaluate(SAMPLE, "paper-tiny", episodes).mean == pytest.approx(record["score"])


def test_a_scenario_of_another_shape_is_refused():
    with pytest.raises(Unsupported, match=r"trained for projects=3.*'paper-j5-t975' has projects=5"):
        make_policy(SAMPLE, "paper-j5-t975")
    two_slots = gym.make("CrowdPromo-v0").unwrapped.scenario.replace(slots=2)
    with pytest.raises(Unsupported, match="slots=2"):
        make_policy(SAMPLE, two_slots)
    with pytest.raises(Unsupported, match="plays CrowdPromo-v0"):
        make_policy(SAMPLE, env=ENVS[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade crowdpromo"),
        ({"format": None}, "no format number"),
        ({"network": 3}, "network: must be"),
        ({"network": {"kind": "os:system"}}, "unknown kind of network"),
        ({"network": {"kind": "mlp", "activation": "relu", "hidden": [8] * 5}}, "layer3.weight"),
        ({"weights_sha256": "0"}, "not the weights"),
    ],
)
def test_a_damaged_record_is_refused(change, message, tmp_path):
    path = shutil.copytree(SAMPLE, tmp_path / "agent") / "agent.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        make_policy(path.parent)


def test_weights_are_never_unpickled(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    folder, pickled = shutil.copytree(SAMPLE, tmp_path / "agent"), io.BytesIO()
    np.savez(pickled, centre=np.array([Touch()]))
    for content in (pickled.getvalue(), (SAMPLE / "weights.npz").read_bytes()[:500], b""):
        (folder / "weights.npz").write_bytes(content)
        with pytest.raises(InputError, match=r"weights\.npz: not a readable npz"):
            make_policy(folder)
    assert not (tmp_path / "unpickled").exists()

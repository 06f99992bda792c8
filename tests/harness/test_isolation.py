"""Nothing that one policy imports or edits reaches a score."""

import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import InputError, Policy, evaluate, load_scenario, make_policy

EAGER = "import config\n\ndef act(observation):\n    return config.ACTION\n"
LAZY = "def act(observation):\n    import config\n    return config.ACTION\n"
BY_NAME = "import importlib\n\ndef act(observation):\n    return importlib.import_module('config').ACTION\n"
PACKAGE = "from parts.config import ACTION\n\ndef act(observation):\n    return ACTION\n"
OWN_PATH = "import pathlib, sys\nsys.path.append(str(pathlib.Path(__file__).parent / 'lib'))\n" + LAZY

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def always(action, episodes=40):
    return evaluate(lambda observation: action, "paper-tiny", episodes).mean


def write_policies(source, helper="config.py"):
    for action, folder in enumerate("ab"):
        Path(folder, helper).parent.mkdir(parents=True)
        Path(folder, helper).write_text(f"ACTION = {action}\n")
        Path(folder, "policy.py").write_text(source)


@pytest.mark.parametrize(
    ("source", "helper"),
    [
        (EAGER, "config.py"),
        (LAZY, "config.py"),
        (BY_NAME, "config/__init__.py"),
        (PACKAGE, "parts/config.py"),
        (OWN_PATH, "lib/config.py"),
    ],
    ids=["eager", "lazy", "by name", "package", "own path"],
)
def test_each_policy_imports_its_own_neighbours(source, helper):
    write_policies(source, helper)
    first, second = (make_policy(f"{folder}/policy.py:act", "paper-tiny") for folder in "ab")
    assert [evaluate(policy, "paper-tiny", 40).mean for policy in (first, second)] == [always(0), always(1)]
    assert [policy.act(np.zeros((1, 1)), {}) for policy in (first, second, first)] == [[0], [1], [0]]
    assert always(0) != always(1)


@pytest.mark.slow
def test_rows_import_their_own_neighbours(board):
    write_policies(EAGER)
    rows = board(policies=("a/policy.py:act", "b/policy.py:act"), episodes=40).document["rows"]
    assert {row["policy"][0]: row["mean"] for row in rows} == {"a": always(0), "b": always(1)}


def test_the_caller_keeps_its_module_of_the_same_name(request):
    write_policies(EAGER)
    sys.path.insert(0, str(Path("a").resolve()))
    config = importlib.import_module("config")
    request.addfinalizer(lambda: sys.modules.pop("config"))
    config.ACTION = 2
    assert evaluate("b/policy.py:act", "paper-tiny", 40).mean == always(1)
    assert evaluate("a/policy.py:act", "paper-tiny", 40).mean == always(2)
    assert sys.modules["config"] is config


def test_a_module_in_the_working_folder_is_not_taken_for_an_earlier_policy(request):
    request.addfinalizer(lambda: sys.modules.pop("namesake", None))
    Path("other").mkdir()
    for path, action in (("other/namesake.py", 1), ("namesake.py", 2)):
        Path(path).write_text(f"def act(observation):\n    return {action}\n")
    policies = [make_policy(name, "paper-tiny") for name in ("other/namesake.py:act", "namesake:act")]
    assert [policy.function(None) for policy in policies] == [1, 2]


def test_an_edited_helper_is_read_again():
    write_policies(EAGER)
    evaluate("a/policy.py:act", "paper-tiny", 40)
    Path("a/config.py").write_text("ACTION = 2\n")  # the same size, in the same second
    assert evaluate("a/policy.py:act", "paper-tiny", 40).mean == always(2)


def test_a_neighbour_does_not_hide_a_library():
    write_policies("import colorsys\n\ndef act(observation):\n    return int(colorsys.rgb_to_hsv(1, 1, 1)[2])\n")
    Path("a/colorsys.py").write_text("raise SystemExit")
    sys.modules.pop("colorsys", None)
    assert evaluate("a/policy.py:act", "paper-tiny", 40).mean == always(1)


class Vandal(Policy):
    """Plays as ``honest`` does, and then ruins all that it was given or has returned."""

    def __init__(self, scenario, honest):
        super().__init__(scenario)
        self.env_options = {}
        self.honest = honest
        self.given = []

    def reset(self, keys):
        self.honest.reset(keys.copy())
        keys[:] = 0

    def act(self, observation, info):
        actions = np.array(self.honest.act(observation.copy(), {key: value.copy() for key, value in info.items()}))
        for array in (observation, *info.values(), *self.given):
            array[...] = 1
        self.given = [actions, *info.values()]
        self.env_options["no such option"] = 1
        for part in (*getattr(self.scenario, "projects", ()), self.scenario):
            vars(part).update(dict.fromkeys(vars(part).keys() & {"goal", "capacity", "horizon"}, 1))
        return actions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "name"), [("CrowdPromo-v0", "paper-tiny"), ("Pipeline-v0", "paper-base"), ("Assortment-v0", "small")]
)
def test_nothing_that_a_policy_edits_reaches_a_score(env_id, name):
    scenario = load_scenario(name, env_id)

    class Playing(Vandal):
        def __init__(self, theirs):
            super().__init__(theirs, make_policy("random", name, env_id))

    ruined, honest = (evaluate(policy, scenario, 4, batch_size=2) for policy in (Playing, "random"))
    assert ruined.returns.tolist() == honest.returns.tolist()
    assert all(np.array_equal(ruined.metrics[key], values) for key, values in honest.metrics.items())
    assert scenario == ruined.scenario == load_scenario(name, env_id)


def test_a_function_may_return_one_array_again_and_again():
    buffer = np.zeros((), int)

    def reusing(observation, info):
        buffer[...] = info["raised"].argmax()
        return buffer

    fresh = evaluate(lambda observation, info: info["raised"].argmax(), "paper-tiny", 40)
    assert evaluate(reusing, "paper-tiny", 40).returns.tolist() == fresh.returns.tolist()


@pytest.mark.parametrize(
    "act",
    [
        lambda observation, info=None: 0 if info is None else 1,
        lambda observation, *, info=None: 0 if info is None else 1,
        lambda observation, epsilon=0.1, info=None: 1 if info and epsilon == 0.1 else 0,
        lambda observation, greedy=True: 1 if greedy is True else 0,
    ],
)
def test_info_goes_to_the_parameter_that_is_for_it(act):
    assert evaluate(act, "paper-tiny", 40).mean == always(1)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (r"C:\me\policy.py", r"as in C:\\me\\policy.py:MyPolicy"),
        (r"C:\me\policy.py:act", r"C:\\me\\policy.py: there is no such file"),
        (r"C:\me\agent", "no such agent folder"),
        ("C:/me/model.zip", "PPO.load"),
    ],
)
def test_a_drive_is_not_a_module(name, message):
    with pytest.raises(InputError, match=message):
        make_policy(name)


@pytest.mark.slow
def test_the_harness_works_without_numba_s_private_parts():
    code = (
        "import os, numba, numba.core.event\n"
        "listener = vars(numba.core.event).pop('TimingListener')\n"
        "from crowdfund_env import evaluate\n"
        "numba.core.event.TimingListener = listener\n"  # which this numba needs for itself
        "assert evaluate('random', 'paper-tiny', 2).decision_seconds > 0\n"
        "from crowdfund_env.harness.workers.child_process import _set_environment\n"
        "del numba.config.reload_config\n"
        "_set_environment(dict(os.environ), False)\n"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

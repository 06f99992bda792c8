"""Kernels follow every change to what they are made of, and need neither their cache nor numba's private parts."""

import functools
import gc
import importlib
import itertools
import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.extending import is_jitted

from crowdfund_env.core.compilation import intrinsics, jit
from crowdfund_env.core.compilation.interpreted import interpreted

HEADER = "import numpy as np\nfrom typing import NamedTuple\nfrom crowdfund_env.core.compilation.jit import kernel\n"
_NAMES = itertools.count()


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Writes the modules of a package, then imports its `outer` afresh, as a new process would."""
    name = f"kernels_{next(_NAMES)}"
    (tmp_path / name).mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def forget():
        for module in [module for module in sys.modules if module.partition(".")[0] == name]:
            del sys.modules[module]

    def load(**sources):
        for module, source in sources.items():
            (tmp_path / name / f"{module}.py").write_text(HEADER + source + "\n")
        forget()
        importlib.invalidate_caches()
        return importlib.import_module(f"{name}.outer")

    yield load
    forget()


def function(body, arguments="", options=""):
    return f"\n@kernel({options})\ndef f({arguments}):\n    return {body}\n"


@pytest.mark.parametrize(
    ("inner", "outer"),
    [
        ("X = {}", "from .inner import X" + function("X")),
        ("X = {}", "from . import inner" + function("inner.X")),
        ("X = {}", "from .inner import X\nY = (0, X)" + function("Y[1]")),
        ("X = np.array([{}])", "from .inner import X" + function("X[0]")),
        ("X = np.dtype('i{}')", "from .inner import X" + function("X.type(300) // 200 + 1")),
    ],
    ids=["imported", "attribute", "derived", "array", "dtype"],
)
def test_a_constant_of_another_module_is_followed(project, inner, outer):
    assert project(inner=inner.format(1), outer=outer).f() == 1
    unchanged = project().f
    assert (unchanged(), len(unchanged.stats.cache_hits)) == (1, 1)
    assert project(inner=inner.format(2)).f() == 2


def test_the_order_of_an_arguments_fields_is_followed(project):
    pair = "class Pair(NamedTuple):\n    {}: int\n    {}: int"
    outer = project(inner=pair.format("a", "b"), outer="from .inner import Pair" + function("pair.a", "pair"))
    assert outer.f(outer.Pair(a=1, b=2)) == 1
    outer = project(inner=pair.format("b", "a"))
    assert outer.f(outer.Pair(a=1, b=2)) == 1


def test_the_shared_options_are_followed(project, monkeypatch):
    assert project(outer=function("1 / x", "x")).f(0.0) == np.inf
    monkeypatch.setitem(jit._OPTIONS, "error_model", "python")
    with pytest.raises(ZeroDivisionError):
        project().f(0.0)


def flip_a_byte(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 0xFF
    file.write_bytes(data)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda file: file.write_bytes(b""), flip_a_byte], ids=["empty", "corrupt"])
def test_a_damaged_file_costs_one_compilation(project, tmp_path, suffix, damage):
    project(outer=function("7")).f()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    damage(file)
    for hits in (0, 1):
        kernel = project().f
        assert (kernel(), len(kernel.stats.cache_hits)) == (7, hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_unwritable_file_costs_only_time(project, tmp_path, suffix):
    project(outer=function("7")).f()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()  # unlike permissions, a folder in the way stops root too
    assert project().f() == 7


def take_away(patch, name):
    """Remove a private part of numba. numba needs it too, so it must be put back before anything is compiled."""
    module, _, path = name.partition(":")
    *owners, attribute = path.split(".")
    owner = functools.reduce(getattr, owners, importlib.import_module(f"numba.core.{module}"))
    patch.delattr(next(each for each in getattr(owner, "__mro__", [owner]) if attribute in vars(each)), attribute)


CALLS_A_HELPER = """
from crowdfund_env.core.compilation.intrinsics import inner

@inner
def helper(x):
    return x[0] + 1
""" + function("helper(x)", "x", "allocates=False")


def test_a_kernel_gets_machine_code_of_its_own_only_when_python_calls_it(project):
    helper = (
        "@kernel()\ndef helper(x):\n    if x < 0:\n        raise ValueError('below zero')\n    return np.arange(x)\n"
    )
    outer = project(outer=helper + function("helper(x)", "x"))
    assert (outer.f(2).tolist(), outer.helper.signatures) == ([0, 1], [])
    with pytest.raises(ValueError, match="below zero"):
        outer.f(-1)
    assert outer.helper(3).tolist() == [0, 1, 2]


@pytest.mark.parametrize("option", jit._PRIVATE_OPTIONS)
def test_kernels_work_without_a_private_option(project, monkeypatch, option):
    assert option in project(outer=CALLS_A_HELPER).helper.targetoptions
    with monkeypatch.context() as patch:
        take_away(patch, f"cpu:CPUTargetOptions.{option}")
        outer = project()
    assert option not in outer.helper.targetoptions
    assert outer.f(np.array([4])) == 5


@pytest.mark.parametrize("part", intrinsics._PRIVATE_PARTS)
def test_an_intrinsic_becomes_a_plain_kernel_without_a_private_part(monkeypatch, part):
    take_away(monkeypatch, part)
    assert is_jitted(intrinsics.compiled_as(intrinsics._copy_definition)(take_away))
    assert not is_jitted(intrinsics.copy_numbers)


def test_fixed_types_calls_the_kernel_if_numba_gives_no_entry_point(project):
    kernel = project(outer=function("x + 1", "x")).f
    assert jit.fixed_types(kernel)(1) == 2
    kernel.compile = lambda signature: None
    assert jit.fixed_types(kernel)(1) == 2


def test_kernels_work_if_a_dispatcher_hides_its_parts(project, monkeypatch):
    njit = numba.njit
    monkeypatch.setattr(numba, "njit", lambda **options: lambda plain: functools.partial(njit(**options)(plain)))
    assert jit.fixed_types(project(outer=function("x + 1", "x")).f)(1) == 2


def test_nothing_is_cached_if_numba_would_ignore_our_key(project, monkeypatch):
    take_away(monkeypatch, "caching:FunctionCache._index_key")
    kernel = project(outer=function("7")).f
    assert (kernel(), kernel.stats.cache_path) == (7, None)


WITHOUT_PRIVATE_PARTS = """
import sys
from crowdfund_env.core.compilation import jit

jit.numba_has = lambda name: False
sys.modules["crowdfund_env.core.compilation.kernel_cache"] = None
sys.modules["crowdfund_env.core.compilation.linking"] = None
from crowdfund_env.core.compilation.intrinsics import copy_numbers
assert "_nrt" not in copy_numbers.targetoptions
"""

PLAY_PROMO = """
import hashlib, gymnasium as gym, crowdfund_env

envs = gym.make_vec("CrowdPromo-v0", 256)  # enough for the look-up table, which copies numbers
seen = hashlib.sha256(envs.reset(seed=3)[0])
envs.action_space.seed(5)
for _ in range(900):
    observations, rewards, *_ = envs.step(envs.action_space.sample())
    seen.update(observations.tobytes() + rewards.tobytes())
"""


@pytest.mark.slow
def test_an_env_plays_the_same_without_any_private_part():
    command = [sys.executable, "-c", WITHOUT_PRIVATE_PARTS + PLAY_PROMO + "print(seen.hexdigest())"]
    done = subprocess.run(command, capture_output=True, text=True)
    usual = {}
    exec(PLAY_PROMO, usual)
    assert done.stdout.strip() == usual["seen"].hexdigest(), done.stderr


def test_kernels_work_without_numbas_cache_classes(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "crowdfund_env.core.compilation.kernel_cache", None)
    kernel = project(outer=function("7")).f
    assert (kernel(), kernel.stats.cache_path) == (7, None)


@pytest.mark.parametrize("collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(project, collecting):
    kernel = project(outer=function("x + 1", "x")).f
    (gc.enable if collecting else gc.disable)()
    try:
        assert kernel(1) == 2
        with pytest.raises(TypingError):
            kernel(None)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


@pytest.mark.slow
def test_a_cached_env_starts_without_numbas_compiler_or_scipy():
    step = "import gymnasium as gym; env = gym.make('crowdfund_env:CrowdPromo-v0'); env.reset(seed=0); env.step(0)"
    exec(step)
    check = "import sys; assert not {'numba.np.arraymath', 'scipy.linalg'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", f"{step}; {check}"], check=True)


def test_only_one_file_names_the_private_switch(root):
    files = [file for folder in ("crowdfund_env", "baselines", "agents") for file in (root / folder).rglob("*.py")]
    assert [file.name for file in files if "_nrt" in file.read_text(encoding="utf-8")] == ["jit.py"]


PLAY = """
import gymnasium as gym, numpy as np
from crowdfund_env.registration import ENVS

def play(env):
    env.reset(seed=3)
    env.unwrapped.reseed(4)
    env.action_space.seed(5)
    numbers = []
    for _ in range(25):
        observation, reward, terminated, truncated, _ = env.step(env.action_space.sample())
        numbers += [float(observation.sum()), float(np.sum(reward))]
        if terminated is True or truncated is True:
            env.reset()
    return numbers

played = {env_id: play(gym.make(env_id)) + play(gym.make_vec(env_id, 2)) for env_id in ENVS}
"""


@pytest.mark.slow
def test_every_env_plays_the_same_without_compiling():
    command = [sys.executable, "-W", "error", "-c", PLAY + "import json; print(json.dumps(played))"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    compiled = {}
    exec(PLAY, compiled)
    for env_id, numbers in json.loads(done.stdout).items():
        assert numbers == pytest.approx(compiled["played"][env_id], rel=1e-5), env_id


def test_an_interpreted_kernel_reads_and_writes_fields_named_like_numpys_attributes():
    @interpreted
    def scale(records):
        records[0].size = records[0].mean * records.factor[1]
        return records[0].size

    records = np.array([(2.0, 0.0, 0.0), (0.0, 0.0, 3.0)], [("mean", "f8"), ("size", "f8"), ("factor", "f8")])
    assert scale(records) == records["size"][0] == 6.0

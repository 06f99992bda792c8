import json
from pathlib import Path

import numpy as np
import pytest

from crowdfund_env import InputError, RandomMarkets, evaluate, load_scenario, load_track, make_policy
from crowdfund_env.registration import ENVS

TINY = ("--scenario", "paper-tiny", "--steps", 1024)


def record(folder):
    return json.loads(Path(folder, "agent.json").read_text())


@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
@pytest.mark.slow
def test_a_short_run_beats_random(sb3, algorithm, cli):
    changes = ("n_envs=64", "batch_size=256", "evaluations=1", "eval_episodes=20", "test_episodes=500", "decisions=8")
    changes += ("learning_starts=1000", "target_update_interval=500") if algorithm == "dqn" else ("n_steps=8",)
    flags = [f"--set={change}" for change in changes]
    done = cli("train", algorithm, "--steps", 16_000, "--out", "run", "--no-references", "--json", *flags)
    learnt, random = evaluate("run", episodes=500), evaluate("random", episodes=500)
    assert learnt.minus(random).ci95[0] > 20
    assert json.loads(done.stdout)["median"] == learnt.mean


@pytest.mark.slow
def test_several_seeds_are_summarised_against_the_baselines(cli, quick):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    command = ("train", "ppo", *TINY, "--out", "run", *quick, "--references", *(f"--seed={s}" for s in (0, 1, 2)))
    summary = json.loads(cli(*command, "--json").stdout)
    scores = sorted(record(f"run/seed-{seed}")["score"] for seed in range(3))
    assert [summary["range"][0], summary["median"], summary["range"][1]] == scores
    assert record(summary["median_folder"])["score"] == scores[1]
    assert list(summary["references"]) == ["random", "best-fixed", "ip", "optimum"]
    assert summary["references"]["optimum"]["score"] == pytest.approx(2.948423)
    assert Path("run/curve.png").read_bytes().startswith(b"\x89PNG")
    logged = EventAccumulator("run/seed-1/tensorboard").Reload().Scalars("eval/mean_reward")
    assert [event.value for event in logged] == record("run/seed-1")["validation"]["scores"]
    assert len({record(f"run/seed-{seed}")["weights_sha256"] for seed in range(3)}) == 3
    with pytest.raises(InputError, match="one agent a seed"):
        make_policy("run", "paper-tiny")


@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
@pytest.mark.slow
def test_an_interrupted_run_resumes_from_its_checkpoint(algorithm, cli, quick, monkeypatch):
    import torch

    from crowdfund_agents import run

    command = ["train", algorithm, *TINY, "--out", "run", *quick] + ["--set=learning_starts=64"] * (algorithm == "dqn")
    save, load, states = run.save_checkpoint, run.load_checkpoint, []

    def note(model):
        moments = [moment for state in model.policy.optimizer.state.values() for moment in state.values()]
        states.append(torch.cat([tensor.ravel() for tensor in (*model.policy.state_dict().values(), *moments)]))

    def save_then_stop(path, model, history):
        save(path, model, history)
        if model.num_timesteps and not states:
            note(model)
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "save_checkpoint", save_then_stop)
    monkeypatch.setattr(run, "load_checkpoint", lambda path, model: (load(path, model), note(model))[0])
    assert cli(*command).returncode == 130
    with pytest.raises(InputError, match="has not finished"):
        make_policy("run", "paper-tiny")

    checkpoint = Path("run/checkpoint.npz").read_bytes()
    Path("run/checkpoint.npz").write_bytes(checkpoint[:999])
    assert "delete it to train from the start" in cli(*command).stderr
    Path("run/checkpoint.npz").write_bytes(checkpoint)

    assert cli(*command).returncode == 0
    assert torch.equal(*states)
    (stop,) = record("run")["resumed_at"]
    assert 0 < stop < 1024 <= record("run")["steps"] and record("run")["validation"]["steps"][:2] == [0, stop]
    assert not Path("run/checkpoint.npz").exists()


@pytest.mark.slow
def test_a_folder_is_never_overwritten_unasked(cli, quick):
    command = ("train", "ppo", *TINY, "--out", "run", *quick)
    assert cli(*command).returncode == 0
    first = Path("run/agent.json").read_text()
    Path("run/mine.txt").write_text("notes")
    for flags, message in (
        (["--seed=1"], "its seed is 0, not 1"),
        (["--seed=0", "--seed=1"], "its seed is 0, not one of several"),
        (["--steps=99"], "setting steps is 1024, not 99"),
        (["--scenario=paper-tiny-2"], "scenario's hash"),
    ):
        done = cli(*command, *flags)
        assert done.returncode == 2 and message in done.stderr
    assert cli(*command).returncode == 0 and Path("run/agent.json").read_text() == first
    Path("run/run.json").unlink()
    assert "already holds agent.json" in cli(*command).stderr
    assert cli(*command, "--seed=1", "--overwrite").returncode == 0
    assert record("run")["seed"] == 1 and Path("run/mine.txt").exists()


@pytest.mark.slow
def test_a_cluster_returns_the_agent_that_this_process_would_train(cli, quick, tmp_path):
    distributed = pytest.importorskip("distributed")
    assert cli("train", "ppo", *TINY, *quick, "--out", "here").returncode == 0
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        done = cli("train", "ppo", *TINY, *quick, "--out", "there", "--scheduler", cluster.scheduler_address)
    assert done.returncode == 0
    assert record("there")["weights_sha256"] == record("here")["weights_sha256"]
    assert list(Path("there/tensorboard").iterdir())


@pytest.mark.slow
def test_keep_best_saves_the_best_validated_network(make_task, tmp_path):
    from crowdfund_agents.run import Run, learn

    task = make_task("ppo", keep="best", steps=3072, evaluations=6, learning_rate=0.05, eval_episodes=50)
    history = learn(Run(task, 0, tmp_path, ""))[1]
    assert len(set(history.scores)) > 1
    assert task.score(history.kept) == max(history.scores) == history.scores[history.steps.index(history.kept_at)]


@pytest.mark.parametrize("env_id", ENVS[1:])
@pytest.mark.slow
def test_ppo_trains_on_every_family(env_id, cli, quick, monkeypatch):
    monkeypatch.setattr("crowdfund_agents.task._PROBE_STEPS", 20)
    flags = ("--steps=64", "--set=n_steps=4", "--set=evaluations=1")
    done = cli("train", "ppo", "--env", env_id, "--out", "run", *quick, *flags)
    assert done.returncode == 0, done.stderr
    assert evaluate("run", env=env_id, episodes=8).mean == record("run")["score"]


def test_settings_are_layered(sb3, tmp_path):
    from crowdfund_agents.promo.tasks import PromoSettings
    from crowdfund_agents.settings import resolve_settings

    (file := tmp_path / "mine.toml").write_text("gamma = 0.5\nn_envs = 3\n[ppo]\nn_envs = 4\n[dqn]\ngamma = 0.1\n")
    settings = resolve_settings("ppo", "CrowdPromo-v0", PromoSettings, file, ["keep=best", "env.decision_interval=7"])
    assert (settings["gamma"], settings["n_envs"], settings["keep"]) == (0.5, 4, "best")
    assert settings["env"] == {"reward": "dense", "decision_interval": 7}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pop"], "unknown algorithm"),
        (["ppo", "--set=learning_rat=1"], "did you mean 'learning_rate'"),
        (["ppo", "--set=gamma=2"], "--set gamma=2: gamma: must be less"),
        (["ppo", "--set=gamma"], "KEY=VALUE"),
        (["ppo", "--set=env.reward=sparse"], "unknown reward"),
        (["ppo", "--set=env.num_envs=2"], "the trainer chooses it"),
        (["ppo", "--set=n_steps=1000000"], "past the limit"),
        (["ppo", "--settings=absent.toml"], "absent.toml: cannot read"),
        (["dqn", "--scenario=two-slots.toml"], "use `crowdpromo train ppo`"),
        (["ppo-general", "--scenario=paper-tiny"], "leave out --scenario"),
        (["ppo-general", "--set=n_envs=7"], "multiple of"),
        (["ppo-general", "--env", ENVS[1]], "CrowdPromo-v0 and CrowdPlatform-v0"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(sb3, arguments, message, cli):
    load_scenario().replace(slots=2).save("two-slots.toml")
    done = cli("train", *arguments, "--out", "run")
    assert done.returncode == 2 and message in done.stderr
    assert not Path("run").exists()


def test_dqn_holds_random_actions_for_the_asked_share_of_steps(make_task):
    model = make_task("dqn", n_envs=256, exploration_hold=6).build(0)
    model._last_obs, model.exploration_schedule = model.env.reset(), lambda remaining: 0.4
    actions = np.array([model._sample_action(0)[0] for _ in range(100)])
    strayed = actions != model.predict(model._last_obs, deterministic=True)[0]
    assert strayed.mean() == pytest.approx(0.4 * 3 / 4, abs=0.02)
    assert (actions[1:] == actions[:-1])[strayed[:-1]].mean() > 0.65


def test_a_folder_in_use_is_refused(cli, quick):
    from crowdfund_agents.storage import TRAINING
    from crowdfund_env.core.storage.run_folder import RunFolder

    with RunFolder(Path("run"), TRAINING).locked():
        done = cli("train", "ppo", *TINY, "--out", "run", "--overwrite", *quick)
    assert done.returncode == 2 and "in use by another run" in done.stderr


def test_a_plugin_s_trainer_may_take_the_arguments_one_by_one(cli, monkeypatch):
    def trainer(algorithm, env, scenario, out, seeds, settings, changes, workers, scheduler, references, overwrite):
        return {"given": [algorithm, scenario, str(out), seeds, changes, workers, references, overwrite]}

    monkeypatch.setattr("crowdfund_env.harness.training.hook", lambda name, env: trainer)
    given = json.loads(cli("train", "mine", *TINY, "--out", "run", "--json").stdout)["given"]
    assert given == ["mine", "paper-tiny", "run", [0], ["steps=1024"], 1, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("many", ["RandomMarkets(2)", "paper-tiny,paper-tiny-2"])
def test_training_on_many_markets_is_scored_as_evaluate_would(cli, quick, many):
    command = ("train", "ppo", "--scenario", many, "--steps", 512, "--set=env.observation=full", "--out", "run", *quick)
    summary = json.loads(cli(*command, "--json").stdout)
    instances = summary["instances"] if "(" in many else None
    assert summary["median"] == evaluate("run", many, summary["episodes"], instances=instances).mean
    assert "for training on one scenario" in cli(*command, "--set=cancel_luck=true").stderr


def test_a_generator_trains_validates_and_tests_on_other_scenarios(sb3):
    from crowdfund_agents.task import ScenarioSplit

    many = ScenarioSplit.of(RandomMarkets(2), "CrowdPromo-v0", "markets")
    seeds = [int(each.name.rpartition("seed")[2]) for each in many.validation.scenarios + many.test.scenarios]
    assert len(set(seeds)) == 40
    assert min(seeds) >= many.training.first_seed + many.training.size


@pytest.mark.slow
def test_a_folder_named_like_a_policy_is_never_taken_for_it(cli, quick):
    done = cli("train", "ppo", *TINY, "--out", "random", *quick, "--references")
    assert done.returncode == 0 and "--policy ./random\n" in done.stdout
    own = record("random")["score"]
    assert evaluate("./random", "paper-tiny", 8).mean == evaluate(Path("random"), "paper-tiny", 8).mean == own
    Path("random").rename("ppo")
    for command in (("leaderboard", "--scenario=paper-tiny"), ("benchmark", "--track=perishable")):
        refused = cli(*command, "--policy=ppo")
        assert refused.returncode == 2 and "write ./ppo for the folder" in refused.stderr
    with pytest.raises(InputError, match="both a named policy and an agent's folder"):
        load_track("pricing").score("ppo")


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_under_the_log_names_the_file(cli, quick, monkeypatch):
    opened = Path.open
    monkeypatch.setattr(
        Path,
        "open",
        lambda path, *args, **keys: opened(Path("/dev/full") if "tfevents" in path.name else path, *args, **keys),
    )
    done = cli("train", "ppo", *TINY, "--out", "run", *quick)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "run/tensorboard/events.out.tfevents" in done.stderr and "No space left" in done.stderr


@pytest.mark.slow
def test_overwriting_leaves_nothing_of_the_earlier_seeds(cli, quick):
    command = ("train", "ppo", "--scenario=paper-tiny", "--steps=64", "--out=run", *quick, "--json")
    cli(*command, "--seed=0", "--seed=1")
    summary = json.loads(cli(*command, "--seed=1", "--seed=2", "--overwrite").stdout)
    assert [run["folder"] for run in summary["runs"]] == ["run/seed-1", "run/seed-2"]
    assert {path.name for path in Path("run").iterdir()} == {
        "seed-1",
        "seed-2",
        "run.json",
        "summary.json",
        "curve.png",
    }
    assert len(list(Path("run/seed-1/tensorboard").iterdir())) == 1

"""Makes what the benchmark stores in crowdfund_env/harness/benchmark, and prints its table.

    python scripts/suite.py pilot TRACK POLICY...   score policies on instances that are not the test ones
    python scripts/suite.py freeze [TRACK]...       draw the test instances of tracks that have none
    python scripts/suite.py references [TRACK]...   play random and the reference: the scores of 0 and 100
    python scripts/suite.py publish [TRACK]...      play every shipped policy, or those named with --policy
    python scripts/suite.py table

The policy `stock-ppo` needs --stock FOLDER, the models that scripts/stock_ppo.py trained.
"""

import argparse
import json
from pathlib import Path
from time import process_time

import numpy as np

import crowdfund_agents
from crowdfund_env import Unsupported, load_scenario
from crowdfund_env.core.scenarios.lists import generator_named
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark import frozen_tracks, store
from crowdfund_env.harness.benchmark.entries import shipped_policies, trained_steps
from crowdfund_env.harness.benchmark.scorecard import Attempt, LeftOut, Scorecard, TrackScore, rounded, score_row
from crowdfund_env.harness.benchmark.scoring import ScoreScale, interquartile_mean
from crowdfund_env.harness.benchmark.track import play_attempt
from crowdfund_env.harness.benchmark.track_definitions import EPISODE_SEED, FIRST_TEST_SEED, TRACKS
from crowdfund_env.harness.evaluation import Scoring, score_instances
from crowdfund_env.harness.instances import Instances
from crowdfund_env.harness.leaderboard.board import Origin
from crowdfund_env.harness.leaderboard.plan import versions
from crowdfund_env.harness.leaderboard.store import RESULTS
from crowdfund_env.harness.leaderboard.tables import half_width
from crowdfund_env.harness.resolve import policy_factory

STOCK = "stock-ppo"
FIRST_PILOT_SEED = 1_000_000  # past the training pool
PRETRAINED = Path(crowdfund_agents.__file__).with_name("pretrained")
AGENT_FOLDERS = {"paper": "ppo-general", "markets": "ppo-general", "platform": "ppo-general-platform"}


def draw(track, definition, first_seed):
    """Consecutive seeds, with none passed over."""
    scenarios = []
    for number, draws in enumerate(frozen_tracks.group_of_each_instance(definition)):
        if definition.is_check:
            scenarios.append(load_scenario(draws.source, definition.env))
        else:
            scenario = generator_named(draws.source).sample(first_seed + number)
            scenarios.append(scenario.replace(name=f"{track}-{number}"))
    return Instances(track, tuple(scenarios))


def find_policy(track, policy, stock):
    if policy != STOCK:
        return policy
    from stock_ppo import trained_policy

    return trained_policy(track, stock)


def scoring(track, label, playable):
    definition = TRACKS[track]
    return Scoring(label, policy_factory(playable, definition.env), definition.episodes, EPISODE_SEED, progress=False)


def play_references(definition, instances):
    """The results of random, and of each instance's own reference policy."""
    names = [draws.reference for draws in frozen_tracks.group_of_each_instance(definition)]
    by_name = {scenario.name: name for scenario, name in zip(instances.scenarios, names, strict=True)}

    def set_up(scenario):
        return policy_factory(by_name[scenario.name], definition.env)(scenario)

    random = scoring(instances.name, "random", "random")
    return score_instances(random, instances), score_instances(
        random._replace(label=names[0], set_up=set_up), instances
    )


def pilot_track(track, definition):
    """A track like the real one in all but its instances, which come from the pilot seeds."""
    instances = draw(track, definition, FIRST_PILOT_SEED)
    results = play_references(definition, instances)
    scale = ScoreScale(*(frozen_tracks.block_means(definition, result.returns) for result in results))
    return frozen_tracks.FrozenTrack(definition, instances, scale)


def pilot_row(trial, label, playable):
    attempt = play_attempt(trial, scoring(trial.name, label, playable), None)
    row = TrackScore(track=trial.name, policy=label, attempts=[attempt])
    score_row(row, trial)
    return row


def pilot(track, policies, stock):
    trial = pilot_track(track, TRACKS[track])
    for policy in policies:
        print(pilot_row(trial, policy, find_policy(track, policy, stock)), flush=True)


def freeze(track):
    path = frozen_tracks.FOLDER / track / frozen_tracks.INSTANCES
    if path.exists():
        print(f"{track} is frozen already")
        return
    instances = draw(track, TRACKS[track], FIRST_TEST_SEED)
    lines = ",\n".join(json.dumps(scenario.to_dict(), separators=(",", ":")) for scenario in instances.scenarios)
    write_atomic(path, f'{{"format": {frozen_tracks.FORMAT}, "instances": [\n{lines}\n]}}\n')


def references(track):
    definition = TRACKS[track]
    instances = frozen_tracks.stored_instances(track)
    random, reference = play_references(definition, instances)
    document = {
        "format": frozen_tracks.FORMAT,
        "command": f"python scripts/suite.py references {track}",
        "versions": versions(),
        "digest": frozen_tracks.episodes_digest(definition, instances),
        "random": rounded(frozen_tracks.block_means(definition, random.returns)),
        "reference": rounded(frozen_tracks.block_means(definition, reference.returns)),
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    write_atomic(frozen_tracks.FOLDER / track / frozen_tracks.REFERENCES, f"{{\n{lines}\n}}\n")
    frozen_tracks.frozen_track.cache_clear()
    # They are entries too, unless the reference is one policy here and another there.
    has_one_reference = len({draws.reference for draws in definition.draws}) == 1
    for key, result in [("random", random), ("reference", reference)][: 1 + has_one_reference]:
        record(track, result.policy, [Attempt(source=result.policy, means=document[key])])


def publish(track, policies, stock):
    definition = TRACKS[track]
    for policy in policies or shipped_policies(track):
        playable = find_policy(track, policy, stock)
        trained = PRETRAINED / AGENT_FOLDERS.get(track, f"ppo-{track}") if policy == definition.agent else playable
        try:
            frozen = frozen_tracks.frozen_track(track)
            outcome = [play_attempt(frozen, scoring(track, policy, playable), trained_steps(trained))]
        except Unsupported as error:
            outcome = LeftOut(track=track, policy=policy, reason=str(error))
        record(track, policy, outcome)


def record(track, policy, outcome):
    """Put one entry in the track's published results, in place of any of that name: its seeds, or why it has none."""
    path = frozen_tracks.FOLDER / track / RESULTS
    card = store.read_scorecard(path) if path.exists() else Scorecard()
    card.tracks = [row for row in card.tracks if row.policy != policy]
    card.skipped = [each for each in card.skipped if each.policy != policy]
    card.digests = {track: frozen_tracks.frozen_track(track).digest()}
    card.origins = [Origin(command="python scripts/suite.py publish", versions=versions())]
    if isinstance(outcome, LeftOut):
        shown = outcome
        card.skipped.append(shown)
    else:
        for attempt in outcome:
            attempt.seconds = None
        shown = TrackScore(track=track, policy=policy, published=True, attempts=outcome)
        card.tracks.append(shown)
    store.write_scorecard(store.merge([card]), path)
    print(f"{shown}  [{process_time():.0f} CPU s so far]", flush=True)


def table():
    card = store.published(TRACKS)
    print("| track | 100 is | best one-line rule | stock PPO | shipped agent |\n|---|---|---|---|---|")
    counted = []
    for track, definition in TRACKS.items():
        rows = {row.policy: row for row in card.rows_of(track)}
        rule = max((rows[name] for name in definition.rules), key=lambda row: row.score)
        shown = [rule, rows[STOCK], rows[definition.agent]]
        cells = [f"{row.score:z.0f} ± {half_width(row.ci95):.0f}" for row in shown]
        tops = dict.fromkeys(
            "the optimum" if draws.is_optimal else f"`{draws.reference}`" for draws in definition.draws
        )
        print(f"| `{track}` | {' or '.join(tops)} | {cells[0]} (`{rule.policy}`) | {cells[1]} | {cells[2]} |")
        if not definition.is_check:
            counted.append([row.score for row in shown])
    overall = " | ".join(f"{value:z.0f}" for value in interquartile_mean(np.transpose(counted)))
    print(f"| interquartile mean, without `paper` | | {overall} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("step", choices=["pilot", "freeze", "references", "publish", "table"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--policy", action="append")
    parser.add_argument("--stock", type=Path)
    arguments = parser.parse_args()
    if arguments.step == "table":
        table()
    elif arguments.step == "pilot":
        pilot(arguments.names[0], arguments.names[1:], arguments.stock)
    else:
        steps = {
            "freeze": freeze,
            "references": references,
            "publish": lambda track: publish(track, arguments.policy, arguments.stock),
        }
        for track in arguments.names or TRACKS:
            steps[arguments.step](track)


if __name__ == "__main__":
    main()

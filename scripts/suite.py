"""Makes what the benchmark stores in crowdfund_env/harness/benchmark/tracks.

python scripts/suite.py pilot TRACK POLICY...   score policies on instances that are not the test ones
python scripts/suite.py freeze [TRACK]...       draw the test instances of tracks that have none
python scripts/suite.py references [TRACK]...   play random and the reference: the scores of 0 and 100
python scripts/suite.py publish [TRACK]...      play the shipped policies, or those named with --policy

Entries with several training seeds are published by the scripts that train them: stock_agents.py and entity_agents.py.
"""

import argparse
import json
import os
from time import process_time

from crowdfund_agents.pretrained_policies import FOLDER as PRETRAINED
from crowdfund_env import Unsupported, load_scenario
from crowdfund_env.core.scenarios.lists import generator_named
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark import frozen_tracks, store
from crowdfund_env.harness.benchmark.declarations import declaration_of
from crowdfund_env.harness.benchmark.entries import shipped_policies
from crowdfund_env.harness.benchmark.published import read_rows, results_path
from crowdfund_env.harness.benchmark.scorecard import LeftOut, Scorecard, TrackScore, rounded, score_row
from crowdfund_env.harness.benchmark.scoring import ScoreScale
from crowdfund_env.harness.benchmark.track import play_attempt
from crowdfund_env.harness.benchmark.track_definitions import EPISODE_SEED, FIRST_TEST_SEED, TRACKS
from crowdfund_env.harness.evaluation import Scoring, score_instances
from crowdfund_env.harness.instances import Instances
from crowdfund_env.harness.leaderboard.board import Origin
from crowdfund_env.harness.leaderboard.plan import versions
from crowdfund_env.harness.models import PlayOptions
from crowdfund_env.harness.resolve import policy_factory

FIRST_PILOT_SEED = 1_000_000  # past the training pool
SEVERAL_SEEDS = ("entity-ppo", "entity-dqn")
# A row's other figures follow from its attempts, whenever it is read.
STORED = {"track", "policy", "published", "attempts"}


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


def play(track, source, policy):
    """One attempt on the test instances, in the policy's own division. ``source`` is what it is recorded as."""
    return play_attempt(frozen_tracks.frozen_track(track), policy).model_copy(update={"source": source})


def play_references(definition, instances):
    """The results of random, and of each instance's own reference policy."""
    names = [draws.reference for draws in frozen_tracks.group_of_each_instance(definition)]
    by_name = {scenario.name: name for scenario, name in zip(instances.scenarios, names, strict=True)}

    def set_up(scenario):
        return policy_factory(by_name[scenario.name], definition.env, PlayOptions(track=instances.name))(scenario)

    random = Scoring("random", policy_factory("random", definition.env), definition.episodes, EPISODE_SEED)
    reference = score_instances(random._replace(label=names[0], set_up=set_up), instances)
    if reference.clairvoyant:
        raise SystemExit(f"{names[0]} sees hidden state, so it cannot be a reference")
    return score_instances(random, instances), reference


def pilot_track(track, definition):
    """A track like the real one in all but its instances, which come from the pilot seeds."""
    instances = draw(track, definition, FIRST_PILOT_SEED)
    results = play_references(definition, instances)
    scale = ScoreScale(*(frozen_tracks.block_means(definition, result.returns) for result in results))
    return frozen_tracks.FrozenTrack(definition, instances, scale)


def pilot_row(trial, label, policy):
    row = TrackScore(track=trial.name, policy=label, attempts=[play_attempt(trial, policy)])
    score_row(row, trial)
    return row


def pilot(track, policies):
    trial = pilot_track(track, TRACKS[track])
    for policy in policies:
        print(pilot_row(trial, policy, policy), flush=True)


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
    for result in [random, reference][: 1 + has_one_reference]:
        declared = declaration_of(result.policy, instances.scenarios[0], track)
        means = frozen_tracks.block_means(definition, result.returns)
        record(track, result.policy, [declared.attempt(result.policy, result.env_options, 0, means)])


def publish(track, policies):
    """With no ``policies``, those that ``references`` has just played are not played again."""
    references = {draws.reference for draws in TRACKS[track].draws}
    done = {"random", *SEVERAL_SEEDS, *(references if len(references) == 1 else ())}
    for policy in policies or [name for name in shipped_policies(track) if name not in done]:
        try:
            outcome = [play(track, policy, policy)]
        except Unsupported as error:
            reason = str(error).replace(f"{PRETRAINED}{os.sep}", "")  # the folder is this machine's
            outcome = LeftOut(track=track, policy=policy, reason=reason)
        record(track, policy, outcome)


def record(track, policy, outcome, suite=None):
    """Put an entry in the track's published results, in place of any of that name: its seeds, or why it has none.

    With a ``suite``, the entry is shown in that one alone.
    """
    path = results_path(track, suite)
    frozen = frozen_tracks.frozen_track(track)
    card = read_rows(path) if path.exists() else Scorecard(suite=frozen_tracks.chosen_tracks([track])[0])
    card.tracks = [row for row in card.tracks if row.policy != policy]
    card.skipped = [each for each in card.skipped if each.policy != policy]
    card.digests = {track: frozen.digest()}
    card.origins = [Origin(command="python scripts/suite.py publish", versions=versions())]
    if isinstance(outcome, LeftOut):
        shown = outcome
        card.skipped.append(shown)
    else:
        for attempt in outcome:
            attempt.seconds = None
        shown = TrackScore(track=track, policy=policy, published=True, attempts=outcome)
        score_row(shown, frozen)
        card.tracks.append(shown)
    write_published(card, path)
    print(f"{shown}  [{process_time():.0f} CPU s so far]", flush=True)


def write_published(card, path):
    """Rows go in the order of their names, so that a changed score moves no other line."""
    document = card.model_dump(mode="json", exclude={"overall", "comparisons"})
    rows = sorted(document["tracks"], key=lambda row: row["policy"])
    document["tracks"] = [{key: value for key, value in row.items() if key in STORED} for row in rows]
    store.write_document(document, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("step", choices=["pilot", "freeze", "references", "publish"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--policy", action="append")
    arguments = parser.parse_args()
    if arguments.step == "pilot":
        pilot(arguments.names[0], arguments.names[1:])
        return
    steps = {"freeze": freeze, "references": references, "publish": lambda track: publish(track, arguments.policy)}
    for track in arguments.names or TRACKS:
        steps[arguments.step](track)


if __name__ == "__main__":
    main()

"""What an entry says of itself: its division, and how it was trained."""

import inspect
import pkgutil
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from ...core.display.progress import progress_bar
from ...core.errors import InputError, unknown
from ...core.policy import Policy
from ...core.scenarios.base import BaseScenario
from ...core.types import Floats, Options
from ..adapters import FunctionPolicy, has_predict
from ..divisions import DIVISIONS, Division
from ..leaderboard.plan import RunPlan
from ..models import PlayOptions, Wrappers, needs_only_observations
from ..resolve import check_is_policy, target_factory, users_object
from ..targets import Target, TargetKind, find_target
from ..workers import Dispatcher, Job, Workers
from .entries import agent_record
from .frozen_tracks import frozen_track
from .scorecard import MAX_STEPS, Attempt, Curve, rounded


class Declaration(NamedTuple):
    """``steps`` are ``None`` where they are unknown.

    An entry ``is_fixed`` if it comes with the package or is an agent's folder. It cannot move to a stricter division.
    """

    division: Division = "model"
    steps: int | None = None
    privileges: str = ""
    curve: Curve | None = None
    is_fixed: bool = False

    def entered_in(self, division: Division | None, label: str) -> "Declaration":
        """In the division that was asked for, if one was. Raises ``InputError`` if it cannot play there."""
        if division == "observation" and self.is_fixed and self.division != division:
            raise InputError(f"{label} is given the scenario and info, so it plays in the model division")
        return self._replace(division=division or self.division)

    def attempt(self, source: str, env_options: Options, seconds: float, means: Floats) -> Attempt:
        return Attempt(
            source=source,
            division=self.division,
            env_options=dict(env_options),
            steps=self.steps,
            privileges=self.privileges,
            seconds=round(seconds, 3),
            curve=self.curve,
            means=rounded(means),
        )


def checked_division(division: object) -> Division | None:
    """Raises ``InputError`` for anything but a division or ``None``."""
    if division is None:
        return None
    for each in DIVISIONS:
        if each == division:
            return each
    raise InputError(unknown("division", division, DIVISIONS))


def declaration_of(policy: object, scenario: BaseScenario, track: str, wrappers: Wrappers | None = None) -> Declaration:
    """Read anything that ``evaluate`` takes. ``scenario`` is one of the track's. A user's file is run here."""
    if isinstance(policy, str | PathLike):
        return declaration_of_target(find_target(policy, scenario.env_id), scenario, track, wrappers)
    return _of_object(policy, scenario, wrappers)


def declaration_of_target(
    target: Target, scenario: BaseScenario, track: str, wrappers: Wrappers | None = None
) -> Declaration:
    """A class is read as it stands, as setting it up may be slow. A trained agent must be loaded to tell."""
    if target.kind in (TargetKind.FILE, TargetKind.MODULE):
        return _of_object(users_object(target), scenario, wrappers)
    policy = pkgutil.resolve_name(target.where) if target.kind is TargetKind.NAMED else None
    if target.is_ours and not inspect.isclass(policy):
        try:
            policy = target_factory(target, scenario.env_id, PlayOptions(track=track))(scenario)
        except InputError:  # playing it will give the reason
            return Declaration(division="observation")
    declared = _read(policy, "model")._replace(is_fixed=target.is_ours)
    if target.kind is TargetKind.AGENT:
        return declared._replace(curve=_validation_curve(Path(target.where)))
    return declared._replace(steps=declared.steps or 0) if target.is_ours else declared


def read_declarations(
    plans: Mapping[str, RunPlan], division: Division | None
) -> tuple[dict[str, dict[str, Declaration]], bool]:
    """Each policy's declaration, by track and name; and whether all the users' code could be imported.

    That code runs in a process of its own, so a misspelt name shows before any work, and a crash fails only its rows.

    Raises:
        InputError: If a policy is not where its name says, or cannot play in the ``division``.
    """
    found: dict[str, dict[str, Declaration]] = {track: {} for track in plans}
    targets = {name: spec.target for plan in plans.values() for name, spec in plan.policies.items()}
    firsts = {track: frozen_track(track).instances.scenarios[0] for track in plans}
    jobs = [
        Job(f"loading {name}", partial(_of_users_code, target, firsts), name, "finding")
        for name, target in targets.items()
        if target.kind in (TargetKind.FILE, TargetKind.MODULE)
    ]
    time_limit = next(iter(plans.values())).request.time_limit
    users = {}
    with progress_bar("loading", len(jobs), enabled=bool(jobs)) as bar:
        for job, outcome in Dispatcher(jobs, Workers(), time_limit).outcomes():
            users[job.group] = outcome if isinstance(outcome, dict) else {}
            bar.advance(1)
    for track, plan in plans.items():
        for name, spec in plan.policies.items():
            if name in users:
                declared = users[name].get(track, Declaration())
            else:
                declared = declaration_of_target(spec.target, firsts[track], track)
            found[track][name] = declared.entered_in(division, name)
    return found, all(users.values())


def _of_users_code(target: Target, scenarios: Mapping[str, BaseScenario]) -> dict[str, Declaration]:
    """Code that raises is left to fail its rows."""
    try:
        policy = users_object(target)
        return {track: _of_object(policy, scenario, None) for track, scenario in scenarios.items()}
    except InputError:
        raise
    except (Exception, SystemExit):
        return {}


def _of_object(policy: object, scenario: BaseScenario, wrappers: Wrappers | None) -> Declaration:
    """A model, or a function of the observation alone, is in the observation division without saying so."""
    check_is_policy(policy)
    if inspect.isclass(policy) or isinstance(policy, Policy):
        return _read(policy, "model")
    takes_no_info = has_predict(policy) or (callable(policy) and not FunctionPolicy(scenario, policy).takes_info)
    is_blind = takes_no_info and needs_only_observations(policy, scenario.env_id, wrappers)
    return _read(policy, "observation" if is_blind else "model")


def _read(policy: object, default: Division) -> Declaration:
    """An attribute of another type was not meant for the benchmark, and says nothing."""
    division, steps, privileges = (getattr(policy, name, None) for name in ("division", "num_timesteps", "privileges"))
    return Declaration(
        division=checked_division(division if isinstance(division, str) else None) or default,
        steps=int(steps) if isinstance(steps, int | float | np.integer) and 0 <= steps <= MAX_STEPS else None,
        privileges=str(privileges or ""),
    )


def _validation_curve(folder: Path) -> Curve | None:
    curve = agent_record(folder).get("validation")
    try:
        return Curve(steps=curve["steps"], returns=curve["scores"]) if isinstance(curve, dict) else None
    except (KeyError, ValidationError):  # the agent plays without one
        return None

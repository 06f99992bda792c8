"""Notes keep their kinds through files, and those of older files gain theirs."""

import pytest

from crowdfund_env import Scenario
from crowdfund_env.core.scenarios.notes import Note
from crowdfund_env.market import MarketModel, recommend
from crowdfund_env.market.estimation.notes import ASSUMED, NoteKind, migrated, of_kind, without

RELEASED = {
    "The promotion effect is assumed, not estimated from data; --promotion sets it.": "promotion",
    "The promotion effect is assumed, not estimated from data.": "promotion",
    "The promotion effect was estimated from the log as 0.73, with standard error 0.10; it is too high if promotion "
    "went to campaigns already rising.": "promotion",
    "The promotion effect does not rest on random draws, so it is too high if promotion went to campaigns already "
    "rising; `crowdpromo today --explore` makes such draws.": "promotion",
    "The promotion effect rests on the random draws of 1,200 days: 0.70, with standard error 0.05.": (
        "promotion.randomised"
    ),
    "Goals are estimates, from each total and its funded share; --column goal=HEADER names the true ones.": (
        "estimated_goals"
    ),
    "The promotion effect is our editor's guess.": None,
}


def test_the_notes_of_older_files_gain_their_kinds():
    assert {note: getattr(note, "kind", None) for note in migrated(RELEASED)} == RELEASED
    assert len(without(NoteKind.PROMOTION, migrated(RELEASED))) == 2
    assert of_kind(NoteKind.PROMOTION, MarketModel.load("catarse").notes)


@pytest.mark.parametrize("name", ["model.toml", "model.json"])
def test_a_kind_is_stored_whatever_the_words(tmp_path, name):
    MarketModel.load("catarse").replace(notes=["Mine.", Note("Other words.", NoteKind.PROMOTION)]).save(tmp_path / name)
    notes = MarketModel.load(tmp_path / name).notes
    assert " ".join(notes) == "Mine. Other words."
    assert without(NoteKind.PROMOTION, notes) == ["Mine."]


def test_a_new_effect_replaces_the_note_of_an_older_scenario():
    old = Scenario.load("realistic-25").replace(notes=list(RELEASED))
    advice = recommend(old, promotion=0.5, episodes=50)
    assert [note for note in advice.notes if "The promotion effect" in note] == [ASSUMED.write(), list(RELEASED)[-1]]
    assert advice.candidates[0].goal_estimated

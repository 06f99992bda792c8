"""``crowdpromo recommend``."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..core.display.text import shorten
from .exports import PromotionOption, marked, money
from .options import JsonOption, SeedOption
from .output import print_json, print_table, say

if TYPE_CHECKING:
    from ..market.commands.recommend import Candidate, Recommendation


def recommend(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="What `import` wrote, or any other scenario.")],
    days: Annotated[
        int | None, typer.Option(metavar="N", help="How long the promotion lasts; one day by default.")
    ] = None,
    epochs: Annotated[int | None, typer.Option(metavar="N", help="The same, for a scenario with no calendar.")] = None,
    slots: Annotated[int | None, typer.Option(metavar="N", help="Slots to fill, if not the scenario's.")] = None,
    promotion: PromotionOption = None,
    episodes: Annotated[int | None, typer.Option(metavar="N", help="More give narrower intervals.")] = None,
    seed: SeedOption = 0,
    top: Annotated[int, typer.Option(metavar="N", min=1, help="Campaigns to list; --json has them all.")] = 10,
    as_json: JsonOption = False,
) -> None:
    """Say which campaign to put in each slot today, and why."""
    from .. import market

    advice = market.recommend(
        scenario, days=days, epochs=epochs, slots=slots, promotion=promotion, episodes=episodes, seed=seed
    )
    if as_json:
        print_json(advice.to_dict())
    else:
        _Printer(advice).print(top)


class _Printer:
    def __init__(self, advice: "Recommendation") -> None:
        self._advice = advice
        self._scale = max(abs(candidate.gain) for candidate in advice.candidates) / 50

    def print(self, top: int) -> None:
        advice = self._advice
        length, word = (advice.epochs, "epoch") if advice.days is None else (advice.days, "day")
        when = f" from {advice.date}" if advice.date else ""
        say(f"{advice.scenario}: promotion for {length:,.4g} {word}{'s' * (length != 1)}{when}")
        say()
        for slot, pick in enumerate(advice.picks, 1):
            say(f"Slot {slot}: {pick.name}")
            for line in self._reasons(pick):
                say(f"  {line}")
        if (filled := len(advice.picks)) < advice.slots:
            which = f"Slot {advice.slots}" if filled + 1 == advice.slots else f"Slots {filled + 1} to {advice.slots}"
            say(f"{which}: leave empty, as no {'other ' * (filled > 0)}campaign would gain more than its rivals lose")
        if advice.too_close:
            say(f"Too close to call against {_listed(advice.too_close)}; more --episodes may settle it.")
        say()
        self._ranking(max(top, advice.slots))
        say()
        rows = [
            [
                f"{slate.promotion:.2f} ({ {0.5: 'half', 2: 'twice'}.get(slate.factor, 'as given') })",
                shorten(pick.name, 40) if pick else "nothing",
                self._gain(pick) if pick else "",
            ]
            for slate in advice.sensitivity
            for pick in slate.picks or (None,)
        ]
        print_table(["promotion effect", "choice", "net gain (95% interval)"], rows, left=(0, 1))
        say()
        for note in advice.notes:
            say(f"note: {note}")

    def _reasons(self, pick: "Candidate") -> list[str]:
        if pick.raised >= pick.goal:
            funded = "is estimated to be funded" if pick.raised_estimated else "is already funded"
            chance = f"It {funded}, so every extra pledge counts."
        else:
            chance = f"Its chance of success goes from {pick.chance_without:.1%} to {pick.chance_with:.1%}."
        extra, own, lost = (self._money(x) for x in (pick.extra_pledged, pick.own_gain, abs(pick.rivals_loss)))
        rivals = "lose" if pick.rivals_loss >= 0 else "gain"
        return [
            f"{chance} Promotion brings it {extra} more in pledges,",
            f"worth {own} once herding and all-or-nothing are counted, and its rivals {rivals} {lost}.",
            f"Net gain: {self._gain(pick)} {self._advice.currency}".rstrip(),
        ]

    def _ranking(self, top: int) -> None:
        advice = self._advice
        rows = [
            [
                shorten(c.name, 32),
                marked(money(c.goal, c.goal / 10), c.goal_estimated),
                marked(f"{c.raised / c.goal:.0%}", c.raised_estimated),
                "" if c.days_left is None else f"{c.days_left:.4g}",
                f"{c.chance_without:.1%}",
                f"{c.chance_with:.1%}",
                self._money(c.rivals_loss),
                self._gain(c),
            ]
            for c in advice.candidates[:top]
        ]
        header = ["campaign", f"goal {advice.currency}".strip(), "funded", "days left", "chance", "if promoted"]
        print_table([*header, "rivals lose", "net gain (95% interval)"], rows)
        if len(advice.candidates) > top:
            say(f"and {len(advice.candidates) - top:,} more (--top)")

    def _money(self, amount: float) -> str:
        return money(amount, self._scale)

    def _gain(self, candidate: "Candidate") -> str:
        return "{} ({} to {})".format(*map(self._money, (candidate.gain, *candidate.ci95)))


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(shorten(name, 40) for name in names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")

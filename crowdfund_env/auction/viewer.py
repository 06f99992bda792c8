"""An auction as one bar a bidder, as long as her visible bid."""

from ..core.display.view import Bar, View
from .dynamics import NOBODY, AuctionState
from .scenario import AuctionScenario


def auction_view(scenario: AuctionScenario, state: AuctionState, row: int) -> View:
    """One episode, as the seller sees it. Bidders without access are faded."""
    winner = int(state.winner[row])
    called = bool(state.called[row])
    bids = state.bids[row].tolist()
    least = min(0.0, scenario.values.low, *bids)
    most = max(scenario.values.high, *bids)
    bars = []
    for bidder, bid in enumerate(bids):
        granted = bool(state.granted[row, bidder])
        shown = scenario.adaptive or called or bidder == winner
        status = ("informed" if shown else "learning") if granted else f"cost {scenario.costs[bidder]:.3g}"
        caption = f"bid {bid:.3g}, worth {state.worths[row, bidder]:.3g}, {status}"
        fill = (bid - least) / (most - least)
        bars.append(Bar(f"bidder {bidder}", fill, caption, chosen=bidder == winner, faded=not granted))
    spent = state.granted[row] @ scenario.costs
    stage = f"sold to bidder {winner}" if winner != NOBODY else "final bids are in" if called else "unsold"
    return View(f"{scenario.name}: {stage}, {spent:.3g} spent on learning", bars, "the winner")

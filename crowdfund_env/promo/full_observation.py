"""What ``observation="full"`` appends: ``PROJECT_DETAILS`` for each campaign, then ``MARKET_DETAILS``.

It is a summary whose size depends on the number of campaigns alone. s(v) is v / (1 + |v|), and a spread is a standard
deviation. A campaign has:

- the chance that a backer chooses it now, with nothing promoted and with it alone promoted;
- s(the goals that it would raise in its whole run at that last chance), and its age from 0 to 1;
- s(its herding weight now), and s(how far its funded share is below the cap), which is 1 with no cap;
- s(the mean of its surges over the epochs that it has left);
- s(the spread of its pledges / their mean), and s(the spread among segments of its attraction less competition).

The market has:

- 1 / (1 + the herding cap), and s(``surge.funded``);
- for the launch surge and then the deadline's, s(its mean step), and its length / the last deadline, up to 1;
- s(``competition``) with one campaign live, half of them, and all;
- the chance that two backers are of different segments;
- s(the spread among segments of ``promotion``), and the same of the herding weight.
"""

import numpy as np
from gymnasium import spaces

from ..core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from ..core.compilation.jit import kernel
from ..core.compilation.numerics import exponentiate
from ..core.types import Floats, Ints, Observations, Records
from .batch import CLOCK, PromoMarkets
from .choices import set_utilities
from .model import Model, Term
from .observation import observation_space

OBSERVATIONS = ("basic", "full", "entities")

PROJECT_DETAILS = (
    *("chance", "promoted_chance", "promoted_money", "age", "herding", "headroom", "surge_ahead"),
    *("pledge_spread", "appeal_spread"),
)
MARKET_DETAILS = (
    *("cap", "funded_surge", "launch_height", "launch_length", "deadline_height", "deadline_length"),
    *("competition_alone", "competition_half", "competition_all"),
    *("diversity", "promotion_spread", "herding_spread"),
)

_WIDTH = len(PROJECT_DETAILS)
_CHANCE = PROJECT_DETAILS.index("chance")
_PROMOTED_CHANCE = PROJECT_DETAILS.index("promoted_chance")
_PROMOTED_MONEY = PROJECT_DETAILS.index("promoted_money")
_AGE = PROJECT_DETAILS.index("age")
_HERDING = PROJECT_DETAILS.index("herding")
_HEADROOM = PROJECT_DETAILS.index("headroom")
_SURGE_AHEAD = PROJECT_DETAILS.index("surge_ahead")
_FIXED = PROJECT_DETAILS.index("pledge_spread")  # the first of those that last an episode

SIGNED_DETAILS = (
    *("herding", "surge_ahead", "funded_surge", "launch_height", "deadline_height"),
    *("competition_alone", "competition_half", "competition_all"),
)
_SAFE_PROMOTION = 300.0  # its exponential times a weight must stay finite


def details_width(projects: int) -> int:
    """How many numbers the full observation adds."""
    return projects * _WIDTH + len(MARKET_DETAILS)


def full_space(projects: int) -> spaces.Box:
    """The full observations of a market of that many campaigns."""
    signed = [name in SIGNED_DETAILS for name in PROJECT_DETAILS * projects + MARKET_DETAILS]
    low = np.append(observation_space(projects).low, np.where(signed, -1, 0)).astype(np.float32)
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)


def fixed_details(model: Model, template: Observations) -> None:
    """Fill in the details of one market that last an episode."""
    terms = model.terms
    count = terms.shape[1]
    shares = terms["share"][:, 0]
    squares = shares @ (model.pledges["chance"] * model.pledges["amount"].astype(float) ** 2).sum(axis=2)
    pledge_spread = np.sqrt(np.maximum(squares / (shares @ terms["mean_pledge"]) ** 2 - 1, 0))
    appeal = terms["attraction"] - model.competition[:, -1:]
    by_detail = template[: count * _WIDTH].reshape(count, _WIDTH).T
    by_detail[_FIXED:] = _squashed(pledge_spread), _squashed(_spread(appeal, shares))

    herding = terms["herding"] + terms["herding_slope"] * (terms["start"] + terms["end"]) / 2
    template[count * _WIDTH :] = (
        shares @ (1 / (1 + terms["cap"][:, 0])),
        _squashed(terms["funded"][0, 0]),
        *_surge_shape(model, model.surge[0]),
        *_surge_shape(model, model.surge[1]),
        *_squashed(shares @ model.competition[:, [1, (count + 1) // 2, count]]),
        max(1 - shares @ shares, 0),
        _squashed(_spread(terms["promotion"][:, 0], shares)),
        _squashed(_spread(herding.mean(axis=1), shares)),
    )


def _squashed(values: Floats) -> Floats:
    return values / (1 + np.abs(values))


def _spread(by_segment: Floats, shares: Floats) -> Floats:
    """The standard deviation among backers."""
    return np.sqrt(shares @ (by_segment - shares @ by_segment) ** 2)


def _surge_shape(model: Model, steps: Floats) -> tuple[float, float]:
    """A surge's mean utility, and its length as a share of the episode."""
    steps = np.trim_zeros(steps, "b")
    if not len(steps):
        return 0.0, 0.0
    return float(_squashed(steps.mean())), min(len(steps) * model.terms["span"][0, 0] / model.horizon, 1.0)


def observe_details(markets: PromoMarkets, templates: Observations, state: Ints, raised: Ints) -> Observations:
    """Each episode's details."""
    size, count = raised.shape
    changing = np.zeros((size, count, _FIXED))
    _set_changing(markets, state[CLOCK], raised, np.array([count]), np.empty((1, count + 1)), changing)
    for signed in (_HERDING, _SURGE_AHEAD):
        changing[..., signed] = _squashed(changing[..., signed])
    details = np.empty((size, templates.shape[1]), np.float32)
    details[:] = templates
    details[:, : count * _WIDTH].reshape(size, count, _WIDTH)[..., :_FIXED] = changing
    return details


@kernel(allocates=False)
def _set_changing(markets: PromoMarkets, clocks: Ints, raised: Ints, nobody: Ints, table: Floats, out: Floats) -> None:
    """Add each segment's part to ``out``, which comes zeroed. ``nobody`` is an empty slate, and ``table`` is room."""
    expect_short_loops()
    for row in range(len(raised)):
        m = row * (len(markets.terms) > 1)
        t = clocks[row]
        for k in range(markets.terms.shape[1]):
            terms = markets.terms[m, k]
            if terms[0].share > 0:  # padding has none
                set_utilities(terms, markets.competition[m, k], markets.surge[m], t, raised[row], nobody, table[0])
                exponentiate(table, table.size)
                _add_chances(terms, table[0], out[row])
                for j in range(len(terms)):
                    _add_outlook(terms[j], markets.surge[m], t, raised[row, j], out[row, j])


@inner
def _add_chances(terms: Records, weights: Floats, out: Floats) -> None:
    expect_short_loops()
    total = 0.0
    for j in range(len(weights)):
        total += weights[j]
    lift = np.exp(greater(lesser(terms[0].promotion, _SAFE_PROMOTION), -_SAFE_PROMOTION))
    for j in range(len(terms)):
        term = terms[j]
        chance = weights[j] / total
        promoted = chance * lift / (1 - chance + chance * lift)
        money = term.arrival * promoted * term.mean_pledge * (term.end - term.start) * term.per_goal
        out[j, _CHANCE] += term.share * chance
        out[j, _PROMOTED_CHANCE] += term.share * promoted
        out[j, _PROMOTED_MONEY] += term.share * money / (1 + money)


@inner
def _add_outlook(term: Term, surge: Floats, t: int, raised: int, out: Floats) -> None:
    now = lesser(greater(t, term.start), term.end)
    out[_AGE] += term.share * (now - term.launch) / (term.end - term.launch)
    out[_HERDING] += term.share * (term.herding + term.herding_slope * now)
    out[_HEADROOM] += term.share * (1 - 1 / (1 + greater(term.cap - raised * term.per_goal, 0.0)))
    out[_SURGE_AHEAD] += term.share * _surge_ahead(term, surge, now) / greater(term.end - now, 1)


@inner
def _surge_ahead(term: Term, surge: Floats, now: int) -> float:
    """The launch and deadline surges, summed over the epochs that a campaign has left."""
    expect_short_loops()
    total = 0.0
    for step in range(surge.shape[1]):
        begins = term.launch + step * term.span
        total += surge[0, step] * greater(lesser(begins + term.span, term.end) - greater(begins, now), 0)
        ends = term.end - step * term.span
        total += surge[1, step] * greater(ends - greater(ends - term.span, now), 0)
    return total

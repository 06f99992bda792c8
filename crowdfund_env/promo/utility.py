"""A campaign's utility in the multinomial logit. Envs, policies and solvers all call it."""

from ..core.compilation.intrinsics import lesser
from ..core.compilation.jit import inlined
from ..core.types import Floats
from .model import Term


@inlined
def is_live(term: Term, t: int) -> bool:
    """Whether a campaign takes pledges in epoch ``t``."""
    return (term.start <= t) & (t < term.end)


@inlined
def utility(term: Term, surge: Floats, t: int, raised: float) -> float:
    """A live campaign's utility z of section 2.1, without promotion and competition."""
    herding = term.herding + term.herding_slope * t
    z = term.attraction + herding * lesser(raised * term.per_goal, term.cap)
    z += term.funded * (raised >= term.goal)
    reach = surge.shape[1] * term.span
    if reach > 0:
        since = t - term.launch
        until = term.end - 1 - t
        if 0 <= since < reach:
            z += surge[0, since // term.span]
        if 0 <= until < reach:
            z += surge[1, until // term.span]
    return z

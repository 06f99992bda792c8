"""Maximum likelihood for pledge counts, with each campaign's attraction integrated out.

Row i, a day of campaign j, brings pledges at the rate ``exp(m_j + design[i] @ theta)``, and m_j is normal.
With one column a day in the design, this is the Poisson form of the multinomial logit.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse, special

from ...core.errors import InputError
from ...core.types import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_SPREADS = (0.02, 5.0)
_RIDGE = 1e-6
_FEW_CAMPAIGNS = 500  # with more, REML costs much and changes little


@dataclass(frozen=True)
class Posterior:
    """Each campaign's attraction, given its pledges, at quadrature nodes."""

    nodes: Floats
    weights: Floats
    evidence: Floats  # log E[exp(pledges * m - exposure * exp(m))]

    def mean(self, values: Floats) -> Floats:
        return (self.weights * values).sum(axis=1)

    def covariance(self, a: Floats, b: Floats) -> Floats:
        return self.mean((a - self.mean(a)[:, None]) * (b - self.mean(b)[:, None]))


def posterior(pledges: Floats, exposure: Floats, spread: Any) -> Posterior:
    """Update m ~ N(0, spread^2) on a Poisson count with mean ``exposure * exp(m)``, by adaptive Gauss-Hermite."""
    variance = np.broadcast_to(np.square(spread), pledges.shape)
    omega = special.wrightomega(np.log(np.maximum(exposure, 1e-300) * variance) + pledges * variance).real
    mode, width = pledges * variance - omega, np.sqrt(variance / (1 + omega))
    nodes = mode[:, None] + width[:, None] * _NODES
    logs = pledges[:, None] * nodes - exposure[:, None] * np.exp(nodes) - nodes**2 / (2 * variance[:, None])
    logs += _NODES**2 / 2 + np.log(_WEIGHTS)
    top = logs.max(axis=1)
    weights = np.exp(logs - top[:, None])
    total = weights.sum(axis=1)
    return Posterior(nodes, weights / total[:, None], top + np.log(total * width / np.sqrt(2 * np.pi * variance)))


class Likelihood:
    def __init__(self, campaign: NDArray[Any], design: Any) -> None:
        self._campaign, self._design = campaign, design
        self._owner = sparse.csr_array((np.ones(len(campaign)), (campaign, np.arange(len(campaign)))))
        self.theta, self.spread = np.zeros(design.shape[1]), 1.0

    def maximise(self, count: Floats, duration: Floats) -> None:
        """Fit ``count`` pledges in ``duration`` days a row: Newton steps in theta, each with a search in the spread."""
        self._duration, self._pledges = duration, self._owner @ count
        self._events, self._total = self._owner @ _scaled(self._design, count), self._design.T @ count
        for _ in range(200):
            scores, information, slopes = self._derivatives()
            gradient = np.asarray(scores.sum(axis=0)).ravel() - _RIDGE * self.theta
            step = _solve(information, gradient)
            doubt = self._doubt(information, slopes)
            gain, before = gradient @ step, self._value(self.theta)
            step *= min(1.0, 3 / max(np.abs(step).max(), 1e-9))
            while not self._value(self.theta + step) >= before and np.abs(step).max() > 1e-9:
                step /= 2
            self.theta = self.theta + step
            spread, self.spread = self.spread, self._best_spread(doubt)
            if gain < 1e-4 and abs(self.spread - spread) < 1e-3:
                return
        raise InputError("the fit did not converge: the log holds too few campaigns or pledges for this model")

    def _value(self, theta: Floats) -> float:
        """The log-likelihood, less terms that no parameter changes."""
        evidence = posterior(self._pledges, self._owner @ self._rates(theta), self.spread).evidence
        return float(self._total @ theta + evidence.sum() - _RIDGE * theta @ theta / 2)

    def expected(self) -> Floats:
        """Each row's fitted pledges a day."""
        belief = self._belief()
        return np.exp(self._design @ self.theta) * belief.mean(np.exp(belief.nodes))[self._campaign]

    def standard_errors(self, responses: NDArray[Any]) -> Floats:
        """The larger of the likelihood's own and the sandwich by campaign, for the leading entries of theta.

        The counts were themselves worked out from those entries; column k of ``responses`` is their slope in the kth.
        """
        scores, information, slopes = self._derivatives()
        belief = self._belief()
        square = (belief.nodes / self.spread) ** 2
        curvature = (2 * belief.mean(square) - belief.covariance(square, square)).sum()
        if curvature > 1:  # otherwise the spread is at its floor, and has no error to pass on
            cross = slopes.T @ belief.covariance(np.exp(belief.nodes), square)
            information -= np.outer(cross, cross / curvature)
        count, pull = responses.shape[1], np.exp(belief.nodes)
        columns = _solve(information, np.eye(len(self.theta), count))
        moved = belief.covariance(pull, belief.nodes)[:, None] * (self._owner @ responses)
        feedback = np.linalg.inv(np.eye(count) - columns.T @ (self._design.T @ responses - slopes.T @ moved))
        own, columns = feedback @ columns[:count] @ feedback.T, columns @ feedback.T
        influence = scores @ columns
        if curvature > 1:
            influence -= np.outer(belief.mean(square) - 1, cross @ columns / curvature)
        return np.sqrt(np.maximum(np.diag(own), (influence**2).sum(axis=0)))

    def _rates(self, theta: Floats) -> Floats:
        return self._duration * np.exp(self._design @ theta)

    def _belief(self) -> Posterior:
        return posterior(self._pledges, self._owner @ self._rates(self.theta), self.spread)

    def _doubt(self, information: Floats, slopes: Any) -> float:
        """The variance that error in theta adds to the attractions, summed: REML's correction to the spread."""
        if slopes.shape[0] > _FEW_CAMPAIGNS:
            return 0.0
        belief = self._belief()
        moved = _scaled(slopes, belief.covariance(np.exp(belief.nodes), belief.nodes)).toarray().T
        return float((moved * _solve(information, moved)).sum())

    def _best_spread(self, doubt: float) -> float:
        exposure = self._owner @ self._rates(self.theta)
        found = optimize.minimize_scalar(
            lambda spread: doubt / (2 * spread**2) - posterior(self._pledges, exposure, spread).evidence.sum(),
            bounds=_SPREADS,
            options={"xatol": 1e-4},
        )
        return float(found.x)

    def _derivatives(self) -> tuple[Any, Floats, Any]:
        """Each campaign's score, the observed information, and the slope of each campaign's exposure."""
        belief, weighted = self._belief(), _scaled(self._design, self._rates(self.theta))
        pull, slopes = np.exp(belief.nodes), self._owner @ weighted
        mean = belief.mean(pull)
        information = (self._design.T @ _scaled(weighted, mean[self._campaign])).toarray()
        information -= (slopes.T @ _scaled(slopes, belief.covariance(pull, pull))).toarray()
        return self._events - _scaled(slopes, mean), information, slopes


def _scaled(matrix: Any, factors: Floats) -> Any:
    return sparse.diags_array(factors) @ matrix


def _solve(information: Floats, right: Floats) -> Floats:
    for ridge in _RIDGE * 100.0 ** np.arange(8):  # quadrature error can cost a flat direction its sign
        try:
            return linalg.cho_solve(linalg.cho_factor(information + ridge * np.eye(len(information))), right)
        except linalg.LinAlgError:
            continue
    raise InputError("the fit did not converge: the log holds too few campaigns or pledges for this model")

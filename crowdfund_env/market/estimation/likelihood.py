"""Maximum likelihood for pledge counts, with each campaign's attraction integrated out.

Row i, a day of campaign j, brings pledges at the rate ``exp(m_j + design[i] @ theta)``, and m_j is normal.
With one column a day in the design, this is the Poisson form of the multinomial logit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it
from numpy.typing import NDArray
from scipy import linalg, sparse, special

from ...core.errors import InputError
from ...core.types import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_SPREADS = (0.02, 5.0)
_RIDGE = 1e-6
_FEW_CAMPAIGNS = 500  # with more, REML costs much and changes little
_MOST_STEPS = 200
_LONGEST_STEP = 3  # in any one entry of theta
_SHORTEST_STEP = 1e-9
_SETTLED_GAIN = 1e-4  # in log-likelihood
_SETTLED_SPREAD = 1e-3
_NOT_CONVERGED = "the fit did not converge: the log holds too few campaigns or pledges for this model"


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


def posterior(pledges: Floats, exposure: Floats, spread: float | Floats) -> Posterior:
    """Update m ~ N(0, spread^2) on a Poisson count with mean ``exposure * exp(m)``, by adaptive Gauss-Hermite."""
    variance = np.broadcast_to(np.square(spread), pledges.shape)
    omega = special.wrightomega(np.log(np.maximum(exposure, 1e-300) * variance) + pledges * variance).real
    mode = pledges * variance - omega
    width = np.sqrt(variance / (1 + omega))
    nodes = mode[:, None] + width[:, None] * _NODES

    logs = pledges[:, None] * nodes - exposure[:, None] * np.exp(nodes) - nodes**2 / (2 * variance[:, None])
    logs += _NODES**2 / 2 + np.log(_WEIGHTS)
    top = logs.max(axis=1)
    weights = np.exp(logs - top[:, None])
    total = weights.sum(axis=1)
    evidence = top + np.log(total * width / np.sqrt(2 * np.pi * variance))
    return Posterior(nodes, weights / total[:, None], evidence)


class _Derivatives(NamedTuple):
    """In theta."""

    scores: sparse.csr_array  # a row a campaign
    information: Floats  # observed
    slopes: sparse.csr_array  # of each campaign's exposure


class Likelihood:
    """The likelihood of the rows of ``design``, each a day of a ``campaign``, at ``theta`` and ``spread``."""

    def __init__(self, campaign: Ints, design: sparse.csr_array) -> None:
        self._campaign = campaign
        self._design = design
        self._transposed = design.T.tocsr()
        self._owner = sparse.csr_array((np.ones(len(campaign)), (campaign, np.arange(len(campaign)))))
        self.theta = np.zeros(design.shape[1])
        self.spread = 1.0

    def maximise(self, count: Floats, duration: Floats) -> None:
        """Fit ``count`` pledges in ``duration`` days a row: Newton steps in theta, each with a search in the spread."""
        self._duration = duration
        self._pledges = self._owner @ count
        self._events = self._owner @ _scaled(self._design, count)
        self._total = self._design.T @ count
        for _ in range(_MOST_STEPS):
            derivatives = self._derivatives()
            doubt = self._doubt(derivatives)
            gain = self._newton_step(derivatives)
            before = self.spread
            self.spread = self._best_spread(doubt)
            if gain < _SETTLED_GAIN and abs(self.spread - before) < _SETTLED_SPREAD:
                return
        raise InputError(_NOT_CONVERGED)

    def expected(self) -> Floats:
        """Each row's fitted pledges a day."""
        belief = self._belief()
        return np.exp(self._design @ self.theta) * belief.mean(np.exp(belief.nodes))[self._campaign]

    def standard_errors(self, responses: NDArray[np.float32]) -> Floats:
        """The larger of the likelihood's own and the sandwich by campaign, for the leading entries of theta.

        The counts were themselves worked out from those entries; column k of ``responses`` is their slope in the kth.
        """
        scores, information, slopes = self._derivatives()
        belief = self._belief()
        pull = np.exp(belief.nodes)
        count = responses.shape[1]

        square = (belief.nodes / self.spread) ** 2
        curvature = (2 * belief.mean(square) - belief.covariance(square, square)).sum()
        spread_is_free = curvature > 1  # otherwise it is at its floor, and has no error to pass on
        cross = slopes.T @ belief.covariance(pull, square)
        if spread_is_free:
            information -= np.outer(cross, cross / curvature)
        inverse = _solve(information, np.eye(len(self.theta), count))

        # An error in theta moves the counts, which moves theta again.
        moved = belief.covariance(pull, belief.nodes)[:, None] * (self._owner @ responses)
        feedback = np.linalg.inv(np.eye(count) - inverse.T @ (self._design.T @ responses - slopes.T @ moved))
        own = feedback @ inverse[:count] @ feedback.T
        inverse = inverse @ feedback.T

        influence = scores @ inverse
        if spread_is_free:
            influence -= np.outer(belief.mean(square) - 1, cross @ inverse / curvature)
        sandwich = (influence**2).sum(axis=0)
        return np.sqrt(np.maximum(np.diag(own), sandwich))

    def _newton_step(self, derivatives: _Derivatives) -> float:
        """Move theta uphill, and return the gain that the full step promised."""
        gradient = np.asarray(derivatives.scores.sum(axis=0)).ravel() - _RIDGE * self.theta
        step = _solve(derivatives.information, gradient)
        gain = float(gradient @ step)
        before = self._value(self.theta)
        step *= min(1.0, _LONGEST_STEP / max(np.abs(step).max(), _SHORTEST_STEP))
        while not self._value(self.theta + step) >= before and np.abs(step).max() > _SHORTEST_STEP:
            step /= 2
        self.theta = self.theta + step
        return gain

    def _value(self, theta: Floats) -> float:
        """The log-likelihood, less terms that no parameter changes."""
        evidence = posterior(self._pledges, self._owner @ self._rates(theta), self.spread).evidence
        return float(self._total @ theta + evidence.sum() - _RIDGE * theta @ theta / 2)

    def _rates(self, theta: Floats) -> Floats:
        return self._duration * np.exp(self._design @ theta)

    def _belief(self) -> Posterior:
        return posterior(self._pledges, self._owner @ self._rates(self.theta), self.spread)

    def _doubt(self, derivatives: _Derivatives) -> float:
        """The variance that error in theta adds to the attractions, summed: REML's correction to the spread."""
        if derivatives.slopes.shape[0] > _FEW_CAMPAIGNS:
            return 0.0
        belief = self._belief()
        moved = _scaled(derivatives.slopes, belief.covariance(np.exp(belief.nodes), belief.nodes)).toarray().T
        return float((moved * _solve(derivatives.information, moved)).sum())

    def _best_spread(self, doubt: float) -> float:
        exposure = self._owner @ self._rates(self.theta)

        def loss(spread: float) -> float:
            return doubt / (2 * spread**2) - posterior(self._pledges, exposure, spread).evidence.sum()

        return float(scipy.optimize.minimize_scalar(loss, bounds=_SPREADS, options={"xatol": 1e-4}).x)

    def _derivatives(self) -> _Derivatives:
        belief = self._belief()
        pull = np.exp(belief.nodes)
        mean_pull = belief.mean(pull)
        weighted = _scaled(self._design, self._rates(self.theta))
        slopes = self._owner @ weighted
        information = (self._transposed @ _scaled(weighted, mean_pull[self._campaign])).toarray()
        information -= (slopes.T @ _scaled(slopes, belief.covariance(pull, pull))).toarray()
        return _Derivatives(self._events - _scaled(slopes, mean_pull), information, slopes)


def _scaled(matrix: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    """``matrix`` with each row times its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def _solve(information: Floats, right: Floats) -> Floats:
    for ridge in _RIDGE * 100.0 ** np.arange(8):  # quadrature error can cost a flat direction its sign
        ridged = information.copy(order="F")
        ridged[np.diag_indices_from(ridged)] += ridge
        try:
            return linalg.cho_solve(linalg.cho_factor(ridged, overwrite_a=True), right)
        except linalg.LinAlgError:
            continue
    raise InputError(_NOT_CONVERGED)

import numpy as np
import pytest
from scipy.optimize import linprog


class Paper:
    """Section 3 in the paper's own units, products rather than shares, with a solver for each maximum."""

    def __init__(self, scenario):
        self.supply = np.array(scenario.supply)
        self.prices, self.values, self.memory, self.budget = (
            np.array([getattr(customer, key) for customer in scenario.customers])
            for key in ("prices", "values", "memory", "budget")
        )
        customers, products = self.prices.shape
        spending = np.kron(np.eye(customers), np.ones(products)) * self.prices.ravel()
        self.rows = np.vstack([spending, np.tile(np.eye(products), customers)])

    def most_revenue(self, budget):
        return -linprog(-self.prices.ravel(), self.rows, np.append(budget, self.supply)).fun

    def most_utility(self, budget, revenue):
        rows, limits = np.vstack([self.rows, -self.prices.ravel()]), [*budget, *self.supply, -revenue]
        return -linprog((self.prices - self.values).ravel(), rows, limits).fun

    def quality(self, budget, units):
        bounds = [(0, amount) for amount in self.supply]
        best = np.array(
            [
                -linprog(p - v, [p], [b], bounds=bounds).fun
                for p, v, b in zip(self.prices, self.values, budget, strict=True)
            ]
        )
        return ((self.values - self.prices) * units).sum(axis=1) / best


@pytest.fixture
def paper():
    return Paper

"""The distribution F of buyers' private values. ``PricePath-v0`` shares it."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from ..types import Floats
from .base import Section

MAX_AMOUNT = 1e9

_LEAST_MASS = 1e-9  # of the normal, between low and high; under it, rounding would show in the quantiles
_LEAST_WIDTH = 1e-9
_LEAST_SHARE = 2.0**-53
_RARE = 1e-9
_FARTHEST = 30.0  # standard deviations; the density underflows not far beyond

Signed = Annotated[float, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT)]


class Values(Section):
    """Uniform from ``low`` to ``high`` or, given ``mean`` and ``sd``, a normal that is cut off there."""

    low: Signed
    high: Signed
    mean: Signed | None = None
    sd: Annotated[float, Field(ge=_LEAST_WIDTH, le=MAX_AMOUNT)] | None = None

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.high - self.low < _LEAST_WIDTH * max(1, abs(self.low), abs(self.high)):
            raise ValueError(f"high ({self.high:g}) must be above low ({self.low:g}), by at least a billionth")
        if (self.mean is None) != (self.sd is None):
            raise ValueError("give both mean and sd for a truncated normal, or neither for a uniform")
        if self.sd is not None and self._mass() < _LEAST_MASS:
            raise ValueError(
                f"a normal with mean {self.mean:g} and sd {self.sd:g} almost never falls from {self.low:g} to "
                f"{self.high:g}; bring the mean nearer, or leave out mean and sd for a uniform"
            )
        return self

    def quantile(self, shares: Floats) -> Floats:
        """The values below which those shares of buyers lie."""
        if self.mean is None or self.sd is None:
            return self.low + shares * (self.high - self.low)
        uncut = ndtr(self._standard(self.low)) + shares * self._mass()
        standard = ndtri(np.clip(uncut, _LEAST_SHARE, 1 - _LEAST_SHARE))
        return np.clip(self.mean + self.sd * standard, self.low, self.high)

    def usual_range(self) -> tuple[float, float]:
        """Where all but a billionth of the values at each end lie. A normal's can be far narrower than its limits."""
        low, high = self.quantile(np.array([_RARE, 1 - _RARE])).tolist()
        return low, high

    def share_above(self, values: Floats) -> Floats:
        """1 - F, for values from ``low`` to ``high``."""
        if self.sd is None:
            return (self.high - values) / (self.high - self.low)
        return (ndtr(-self._standard(values)) - ndtr(-self._standard(self.high))) / self._mass()

    def alpha(self, values: Floats) -> Floats:
        """-(1 - F) / f: what a buyer's private knowledge costs the seller. A virtual value is v + alpha(v)."""
        if self.sd is None:
            return values - self.high
        density = np.exp(-(self._standard(values) ** 2) / 2) / (math.sqrt(2 * math.pi) * self.sd * self._mass())
        return -self.share_above(values) / density

    def _standard(self, values: Floats | float) -> Floats:
        assert self.mean is not None and self.sd is not None
        return np.clip((values - self.mean) / self.sd, -_FARTHEST, _FARTHEST)

    def _mass(self) -> float:
        return float(ndtr(self._standard(self.high)) - ndtr(self._standard(self.low)))

"""The rules that platforms use."""

import numpy as np

from crowdfund_env.core.rng import derive, uniforms
from crowdfund_env.core.types import Floats, Info, Keys
from crowdfund_env.platform import RankingPolicy

_IN_THE_RUNNING = 0.3  # the funded share from which `ending-soon` takes a campaign


def _share(info: Info) -> Floats:
    return info["raised"] / info["goal"]


class EmptySlots(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return np.full(info["live"].shape, -np.inf)


class RandomRows(RankingPolicy):
    def reset(self, keys: Keys) -> None:
        self._keys = keys

    def score(self, info: Info) -> Floats:
        today = derive(self._keys, np.array(info["t"], np.int64))
        return uniforms(today, np.zeros(len(today), np.int64), info["live"].shape[1])


class MostMoney(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return info["raised"]


class Trending(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return info["recent_money"]


class BigFinish(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return info["recent_money"] / info["days_left"]


class MostFunded(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return _share(info)


class NearlyFunded(RankingPolicy):
    def score(self, info: Info) -> Floats:
        share = _share(info)
        return np.where(share < 1, share, -np.inf)


class EndingSoon(RankingPolicy):
    """Of two that end on one day, the better funded goes first."""

    def score(self, info: Info) -> Floats:
        share = _share(info)
        return np.where((share >= _IN_THE_RUNNING) & (share < 1), share - info["days_left"], -np.inf)


class Newest(RankingPolicy):
    def score(self, info: Info) -> Floats:
        return -info["age"]

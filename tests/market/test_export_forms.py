"""One simulated platform, exported in every form, must give the same live campaigns and amounts."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

ZONES = ["UTC", "America/Sao_Paulo", "Asia/Kolkata", "America/New_York", "Pacific/Auckland"]
FIRST = datetime.datetime(2025, 2, 17)  # New York's clocks change on 9 March
DAYS = 45


class Platform:
    """Times are hours from FIRST, on the platform's own clock."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.zone, self.written_in = ZoneInfo(ZONES[seed % 5]), ZoneInfo(rng.choice(ZONES))
        self.opens = 24 * rng.integers(0, 30, 14) + rng.integers(3, 24, 14)
        self.closes = 24 * (self.opens // 24 + rng.integers(8, 30, 14)) + rng.choice([0, 1, 5, 12, 20, 23], 14)
        events = []
        for j, (opens, closes) in enumerate(zip(self.opens, self.closes, strict=True)):
            for hour in rng.integers(opens, closes, (closes - opens) // 8):
                amount = rng.integers(5, 200)
                events.append((j, hour, amount))
                if rng.random() < 0.1 and hour + 1 < closes:
                    events.append((j, rng.integers(hour + 1, closes), -amount))
        self.events = pd.DataFrame(events, columns=["project", "hour", "amount"])

    def stamp(self, hour):
        moment = (FIRST + datetime.timedelta(hours=int(hour))).replace(tzinfo=self.zone)
        return moment.astimezone(self.written_in).isoformat()

    def raised(self, hour):
        sums = self.events[self.events.hour < hour].groupby("project").amount.sum()
        return sums.reindex(range(14), fill_value=0).to_numpy()

    def truth(self, day):
        live = (self.opens < 24 * day + 24) & (self.closes > 24 * day + 6)
        return {str(j): self.raised(24 * day)[j] for j in np.flatnonzero(live)}

    def table(self, hour=None):
        times = {"launched": list(map(self.stamp, self.opens)), "deadline": list(map(self.stamp, self.closes))}
        table = pd.DataFrame({"id": range(14), "goal": 3000, **times})
        if hour is None:
            return table
        return table.assign(pledged=self.raised(hour), state=np.where(self.closes <= hour, "ended", "live"))

    def log(self, since=0, until=np.inf):
        events = self.events[(self.events.hour >= since) & (self.events.hour < until)]
        return events.assign(date=events.hour.map(self.stamp)).drop(columns="hour")

    def running_totals(self, since=0):
        rows = [
            (j, self.stamp(24 * day + 23.5), total)
            for day in range(since, DAYS)
            for j, total in enumerate(self.raised(24 * day + 24))
            if self.opens[j] < 24 * day + 24
        ]
        return pd.DataFrame(rows, columns=["project", "date", "cumulative_amount"])

    def snapshots(self, since=0):
        days = range(since, DAYS)
        return pd.concat([self.table(24 * day).assign(scraped_at=self.stamp(24 * day)) for day in days])

    def shuffled(self, frame):
        if frame is None:
            return None
        return frame.iloc[[np.arange(len(frame))[::-1], self.rng.permutation(len(frame))][self.rng.integers(2)]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_every_form_of_export_gives_the_truth_and_nothing_later(standing, seed):
    platform = Platform(seed)
    day = int(platform.rng.integers(12, 30))
    hour = 24 * day
    log = platform.log()
    ledger = log.assign(type=np.where(log.amount < 0, "Refund", "Payment"), amount=log.amount.abs())
    forms = {
        "log": (platform.table(), log),
        "ledger with final totals": (platform.table(np.inf), ledger),
        "last week's log": (platform.table(hour), platform.log(hour - 7 * 24, hour)),
        "late log with final totals": (platform.table(np.inf), platform.log(hour - 4 * 24)),
        "old log, new table": (platform.table(hour), platform.log(0, hour - 5 * 24)),
        "running totals": (platform.table(), platform.running_totals()),
        "late running totals": (platform.table(), platform.running_totals(day - 3)),
        "snapshots": (platform.snapshots(), None),
        "late snapshots": (platform.snapshots(day - 2), None),
        "table": (platform.table(hour), None),
    }
    on = (FIRST + datetime.timedelta(day)).date()
    for name, files in forms.items():
        live, found = standing(*map(platform.shuffled, files), on, time_zone=platform.zone.key)
        assert dict(zip(live.projects.id, found.states.raised, strict=True)) == platform.truth(day), name
        assert not found.estimated.any(), name


@pytest.mark.slow
def test_snapshots_and_a_log_lead_to_the_same_beliefs_whatever_comes_later(standing):
    platform = Platform(1)
    zone = {"time_zone": platform.zone.key}
    snapshots = platform.snapshots()
    cut = snapshots.iloc[: 14 * 21]
    whole, early = (standing(table, None, "2025-03-09", **zone)[1] for table in (snapshots, cut))
    logged = standing(platform.table(), platform.running_totals(), "2025-03-09", **zone)[1]
    assert (whole.states.beliefs == early.states.beliefs).all()
    for ours, theirs in zip(whole.progress, logged.progress, strict=True):
        assert ours.tolist() == theirs.tolist()

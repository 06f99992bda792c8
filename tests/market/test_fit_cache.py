"""A saved fit is used again only for a log that would give the same fit."""

import numpy as np
import pandas as pd
import pytest

from crowdfund_env.market.estimation import default_model
from crowdfund_env.market.exports.reading import read_export


@pytest.mark.slow
def test_an_empty_promoted_row_of_another_campaign_counts(example, tmp_path, monkeypatch):
    monkeypatch.setenv("CROWDPROMO_CACHE", str(tmp_path))
    fits = []
    fit_log = default_model.fit_log
    monkeypatch.setattr(default_model, "fit_log", lambda *given: fits.append(given) or fit_log(*given))
    table, log = map(pd.read_csv, example)
    first = table.iloc[0]
    empty = pd.DataFrame([{"project_id": first.id, "pledged_at": f"{first.start} 12:00", "amount": 0, "promoted": 1}])

    def fits_after(log):
        export = read_export(table, log, {})
        others = np.flatnonzero(export.projects.id != str(first.id))
        default_model._fitted_once(export, export.pledges, others)
        return len(fits)

    assert [fits_after(log), fits_after(log), fits_after(pd.concat([log, empty]))] == [1, 1, 2]

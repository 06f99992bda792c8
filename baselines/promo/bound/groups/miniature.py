"""A market shrunk in time and money alike. It bounds nothing, but shows cheaply which groups and prices do well."""

import numpy as np

from crowdfund_env.promo.model import Model


def miniature(model: Model, scale: float) -> Model:
    """Dates, goals and amounts raised are multiplied by ``scale``. Pledges and rates stay, and so do fair prices."""
    terms = model.terms.copy()
    for field in ("start", "end", "launch", "raised", "goal", "span"):
        terms[field] = np.round(terms[field] * scale)
    terms["end"] = np.maximum(terms["end"], terms["start"] + 1)
    terms["goal"] = np.maximum(terms["goal"], 1)
    terms["span"] = np.maximum(terms["span"], 1)
    terms["per_goal"] /= scale
    terms["herding_slope"] /= scale
    return model._replace(terms=terms, horizon=int(terms["end"].max()))

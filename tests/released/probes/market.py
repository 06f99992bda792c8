"""The calls that read a platform's export. Of ``today`` and ``replay``, only the fields are promised."""

from .common import EXAMPLE, present, resolve, sample


def fit_and_import():
    fitted = resolve("crowdfund_env.market:fit")(*EXAMPLE, until="2025-05-31", surge_days=3)
    importer = resolve("crowdfund_env.market:import_campaigns")
    scenario = importer(EXAMPLE[0], "2025-06-01", pledges=EXAMPLE[1], model=fitted, unit=1.0)
    return {
        "campaigns": fitted.campaigns,
        "pledges": fitted.pledges,
        "estimates": {name: [round(x, 2) for x in pair] for name, pair in fitted.model.estimates().items()},
        "live": {project.name: [project.goal, project.raised] for project in scenario.projects},
    }


def recommendation():
    advice = resolve("crowdfund_env.market:recommend")("paper-j3-t500", episodes=200, seed=1)
    return [[c.name, c.chance_without, c.chance_with, c.gain] for c in advice.candidates]


def realistic_market():
    scenario = resolve("crowdfund_env.market:RealisticMarkets")(6).sample(4)
    projects = [[p.goal, p.raised, p.end, round(p.attraction, 3)] for p in scenario.projects]
    return {"horizon": scenario.horizon, "arrival": scenario.arrival, "projects": projects}


def briefing_fields():
    model = sample("model-format-1-with-life.toml")
    today = resolve("crowdfund_env.market:today")
    document = today(EXAMPLE[0], pledges=EXAMPLE[1], on="2025-06-01", model=model).to_dict()
    parts = {"briefing": document, "campaign": document["campaigns"][0], "measurement": document["measurement"]}
    return {name: present(part) for name, part in parts.items()}


def replay_fields():
    options = {"policies": ["newest"], "model": sample("model-format-1-with-life.toml"), "sensitivity": False}
    result = resolve("crowdfund_env.market:replay")(*EXAMPLE, "2025-03-01", "2025-03-31", **options)
    document = result.to_dict()
    parts = {"money": result.money, "result": document, "row": document["rows"][0]}
    return {"errors": list(result.errors), **{name: present(part) for name, part in parts.items()}}


def probes():
    found = (fit_and_import, recommendation, realistic_market, briefing_fields, replay_fields)
    return {probe.__name__: probe for probe in found}

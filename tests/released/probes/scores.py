"""Seeded scores of the shipped policies and agents, and optima."""

from functools import partial

import crowdfund_env

from .common import checksum

POLICIES = {
    ("CrowdPromo-v0", "paper-tiny"): "none random best-fixed ssf lsf suf luf gp cp mp ip ipx lr dip dp",
    ("CrowdPromo-v0", "paper-j3-t500"): "ppo dqn",
    ("PerishablePromo-v0", "paper-i4-t10"): "random none edf-gre mpi-gre mpi-opt dp",
    ("Assortment-v0", "small"): "random myopic lib eib lib-learn eib-learn",
    ("Goodwill-v0", "tiny"): "random myopic",
    ("Pipeline-v0", "paper-base"): "random optimal sdncp fncp cp",
    ("CrowdPromo-v0", "paper-tiny-2"): "ppo-general",
    ("PerishablePromo-v0", "tight"): "fill-shelf",
    ("Assortment-v0", "scarce"): "all-in-stock",
    ("Goodwill-v0", "favourites"): "offer-all",
    ("CrowdPlatform-v0", "small"): (
        "random none most-money trending most-funded nearly-funded ending-soon newest ip ppo-general"
    ),
    ("InfoAuction-v0", "search-n6"): "random full-info no-info weitzman",
    ("InfoAuction-v0", "paper-uniform"): "optimal m-opt m-eff ssp all-access",
    ("PricePath-v0", "paper"): "random optimal mechanism greedy fixed",
}
# Each of these tracks has a ``ppo`` that plays only scenarios of its sizes.
AGENT_TRACKS = ("perishable", "assortment", "goodwill", "pipeline", "auction", "pricing")


def evaluation(env_id, scenario, policy):
    result = crowdfund_env.evaluate(policy, scenario, episodes=20, seed=3, env=env_id, progress=False)
    metrics = {key: checksum(values) for key, values in result.metrics.items()}
    return {"returns": checksum(result.returns), "mean": result.mean, "ci95": list(result.ci95), "metrics": metrics}


def optimum(env_id, scenario):
    return crowdfund_env.solve(scenario, env_id).optimum


def track_agent(name):
    track = crowdfund_env.load_track(name)
    return evaluation(track.env, track.instances[0], "ppo")


def probes():
    found = {}
    for (env_id, scenario), names in POLICIES.items():
        for policy in names.split():
            found[f"{env_id} evaluate {policy}"] = partial(evaluation, env_id, scenario, policy)
        if "dp" in names.split() or "optimal" in names.split():
            found[f"{env_id} solve"] = partial(optimum, env_id, scenario)
    found |= {f"track {name} ppo": partial(track_agent, name) for name in AGENT_TRACKS}
    return found | {"exact_value": partial(crowdfund_env.exact_value, "ip", "paper-tiny")}

"""Two JAX envs, for ``speed.py --peers PYTHON`` to time. That Python needs only gymnax, jumanji and dm-tree.

Each line of input names a peer. It then takes its steps, with random actions and resets, in one compiled scan that
keeps no observation, and the answer is the steps taken, the wall seconds and the CPU seconds.
"""

import sys
from time import perf_counter, process_time

import jax

ENVS = 4_096
STEPS = 200


def gymnax_cartpole():
    import gymnax

    env, parameters = gymnax.make("CartPole-v1")

    def step(state, key):
        action_key, step_key = jax.random.split(key)
        actions = jax.random.randint(action_key, (ENVS,), 0, 2)
        keys = jax.random.split(step_key, ENVS)
        observations, state, rewards, *_ = jax.vmap(env.step, (0, 0, 0, None))(keys, state, actions, parameters)
        return state, observations.sum() + rewards.sum()

    return step, jax.vmap(env.reset, (0, None))(jax.random.split(jax.random.key(0), ENVS), parameters)[1]


def jumanji_knapsack():
    import jumanji
    from jumanji.wrappers import VmapAutoResetWrapper

    env = VmapAutoResetWrapper(jumanji.make("Knapsack-v1"))

    def step(state, key):
        state, seen = env.step(state, jax.random.randint(key, (ENVS,), 0, env.num_items))
        return state, seen.observation.action_mask.sum() + seen.reward.sum()

    return step, env.reset(jax.random.split(jax.random.PRNGKey(0), ENVS))[0]


def compiled(make):
    step, state = make()
    keys = jax.random.split(jax.random.key(1), STEPS)
    scan = jax.jit(lambda state: jax.lax.scan(step, state, keys)[1])
    return lambda: scan(state).block_until_ready()


if __name__ == "__main__":
    runs = {"gymnax": compiled(gymnax_cartpole), "jumanji": compiled(jumanji_knapsack)}
    for line in sys.stdin:
        wall = perf_counter()
        cpu = process_time()
        runs[line.strip()]()
        print(ENVS * STEPS, perf_counter() - wall, process_time() - cpu, flush=True)

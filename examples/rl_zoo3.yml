# Starting settings for RL Baselines3 Zoo, not tuned:
#   python -m rl_zoo3.train --algo ppo --env CrowdPromo-v0 --gym-packages crowdfund_env --conf-file examples/rl_zoo3.yml
default:
  policy: MlpPolicy
  n_timesteps: 200000
  n_envs: 8
  n_steps: 256
  batch_size: 256
  gamma: 0.999
  normalize: true

# Each target makes the virtual environment it needs, from Python 3.11 or later.
PYTHON ?= python3
# The tests start many interpreters, and each would otherwise compile every library again.
unexport PYTHONDONTWRITEBYTECODE
BASE := .venv
DEV := .venv-dev
DOCS := .venv-docs
DIST := .venv-dist
OLDEST := .venv-oldest
INTEROP := .venv-interop
ENTRIES := .venv-interop-entries

.PHONY: leaderboard docs serve-docs dist quick test test-oldest format benchmarks interop interop-entries

# A market on which policies differ, unless ARGS names another.
MARKET := $(if $(filter --scenario% --env%,$(ARGS)),,--scenario paper-j3-t500)

# Installs no torch. More flags go in ARGS, as in: make leaderboard ARGS="--episodes 20000 --overwrite"
leaderboard: $(BASE)/installed
	$(BASE)/bin/crowdpromo leaderboard $(MARKET) --out runs/leaderboard $(ARGS)

# Writes the site to site/, and fails on a broken link.
docs: $(DOCS)/installed
	$(DOCS)/bin/mkdocs build

# Search needs a server.
serve-docs: $(DOCS)/installed
	$(DOCS)/bin/mkdocs serve

# Builds the source package, and the wheel from that.
dist: $(DIST)/installed
	$(DIST)/bin/python -m build
	$(DIST)/bin/twine check --strict dist/*

# For use while working: all but the tests marked slow.
quick: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/lint-imports
	$(DEV)/bin/pytest -q -x -m "not slow" -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/lint-imports
	$(DEV)/bin/mypy
	$(DEV)/bin/pytest -q -rs -n auto --maxprocesses 4 --dist worksteal $(ARGS)

# Downloads several GB, for the oldest torch.
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/python -m pip install --quiet -r $(OLDEST)/requirements.txt --editable . pytest pytest-timeout pytest-xdist sb3-contrib
	$(OLDEST)/bin/pytest -q -rs -n auto --maxprocesses 4 --dist worksteal $(ARGS)

format: $(DEV)/installed
	$(DEV)/bin/ruff check --fix .
	$(DEV)/bin/ruff format .

benchmarks: $(DEV)/installed
	$(DEV)/bin/python benchmarks/record.py speed workloads pools waits scaling $(ARGS)
	$(DEV)/bin/python benchmarks/states.py

# Tries TorchRL, Minari, Tianshou and RL Baselines3 Zoo on every env, or on those in ARGS.
interop: interop-entries $(INTEROP)/installed
	$(INTEROP)/bin/python benchmarks/quality/interop.py $(ARGS)

# Takes plain torch, SBX, d3rlpy and RLlib from training to a benchmark row.
interop-entries: $(ENTRIES)/installed
	$(ENTRIES)/bin/python benchmarks/quality/interop_entries.py

$(BASE)/installed: pyproject.toml
	$(PYTHON) -m venv $(BASE)
	$(BASE)/bin/python -m pip install --quiet --editable .
	touch $@

$(DOCS)/installed: pyproject.toml
	$(PYTHON) -m venv $(DOCS)
	$(DOCS)/bin/python -m pip install --quiet --no-compile --editable ".[docs]"
	touch $@

$(DIST)/installed:
	$(PYTHON) -m venv $(DIST)
	$(DIST)/bin/python -m pip install --quiet --no-compile build twine
	touch $@

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@

$(INTEROP)/installed: pyproject.toml
	$(PYTHON) -m venv $(INTEROP)
	$(INTEROP)/bin/python -m pip install --quiet --no-compile --editable . \
		torch==2.13.0 torchrl "minari[create,hdf5]" "tianshou>=2" rl_zoo3
	touch $@

# RLlib pins Gymnasium, so these live apart. d3rlpy pins an older one than ours, and works with RLlib's.
$(ENTRIES)/installed: pyproject.toml
	$(PYTHON) -m venv $(ENTRIES)
	$(ENTRIES)/bin/python -m pip install --quiet --no-compile --editable . torch==2.13.0 sbx-rl "ray[rllib]" \
		tqdm h5py gym click structlog colorama dataclasses-json scikit-learn
	$(ENTRIES)/bin/python -m pip install --quiet --no-compile --no-deps d3rlpy
	touch $@

# Only Linux has been run, and not through this file. It has been linted with actionlint.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  readme:
    name: The README on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - name: Rank the baselines
        run: |
          pip install -e .
          crowdpromo leaderboard --scenario paper-j3-t500 --out runs/leaderboard
      - name: Pick today's campaigns
        run: |
          pip install -e ".[data]"
          crowdpromo today examples/export/projects.csv --pledges examples/export/pledges.csv --on 2025-06-01 --out today
      - name: Train and score an agent
        run: |
          pip install -e ".[dev]"
          crowdpromo train entity-ppo --env PerishablePromo-v0 --scenario "TightShelves()" --out runs/shelves
          crowdpromo benchmark --suite 2 --track perishable --policy runs/shelves
      - name: Run the README's Python and the notebook, and build the site
        run: python -m pytest tests/test_docs.py tests/test_notebook.py tests/test_site.py -k "README or notebook or site"

  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make test

  package:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make dist docs
      - name: Run the wheel outside the checkout
        working-directory: ${{ runner.temp }}
        run: |
          pip install "$GITHUB_WORKSPACE"/dist/*.whl
          crowdpromo leaderboard --scenario paper-j3-t500
      - uses: actions/upload-artifact@v4
        with:
          name: package-and-site
          path: |
            dist
            site

"""The benchmark: frozen tracks, a score on each, and one result file. ``docs/benchmark-suite.md`` describes it."""

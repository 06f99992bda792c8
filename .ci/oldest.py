"""Print the oldest version of each dependency that pyproject.toml allows, as pip requirements."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("dev", "docs")]
for needs in (project["dependencies"], *extras):
    print(*(need.replace(">=", "==") for need in needs), sep="\n")

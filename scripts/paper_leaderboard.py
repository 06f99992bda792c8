"""Turn a saved leaderboard into the table of docs/results.md.

python scripts/paper_leaderboard.py runs/paper
"""

import json
import sys
from pathlib import Path
from typing import Any


def print_table(results: dict[str, Any]) -> None:
    names = [scenario["name"] for scenario in results["scenarios"]]
    rows = {(row["policy"], row["scenario"]): row for row in results["rows"]}

    def total(policy: str) -> float:
        return sum(row["mean"] for (name, _), row in rows.items() if name == policy)

    def line(*cells: str) -> None:
        print("|", " | ".join(cells), "|")

    def cell(row: dict[str, Any] | None) -> str:
        if row is None:
            return ""
        mean = f"**{row['mean']:.1f}**" if row["rank"] == 1 else f"{row['mean']:.1f}"
        return f"{mean} ±{row['ci95'][1] - row['mean']:.1f}"

    line("policy", *(name.removeprefix("paper-") for name in names))
    line("---", *["--:"] * len(names))
    for policy in sorted({policy for policy, _ in rows}, key=total, reverse=True):
        line(f"`{policy}`", *(cell(rows.get((policy, name))) for name in names))


if __name__ == "__main__":
    saved = json.loads(Path(sys.argv[1], "results.json").read_text())
    print_table(saved)

"""Photograph the leaderboard's report and today's page for the manual. It needs Chromium.

python scripts/pictures.py
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"


def photograph(command, page_name, size, picture):
    """Run a command, and keep the top of the page that it writes."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        words = [sys.executable, "-m", "crowdfund_env", *command, "--out", folder]
        subprocess.run(words, check=True, capture_output=True, cwd=ROOT)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=dict(zip(("width", "height"), size, strict=True)))
        page.goto(Path(folder, page_name).as_uri())
        page.screenshot(path=IMAGES / picture)
        browser.close()


def photograph_report():
    policies = [word for name in ("planner", "ppo", "best-fixed", "suf", "ip", "random") for word in ("--policy", name)]
    photograph(["leaderboard", "--scenario", "paper-j3-t500", *policies], "report.html", (1150, 770), "report.png")


def photograph_today():
    files = ["examples/export/projects.csv", "--pledges", "examples/export/pledges.csv"]
    photograph(["today", *files, "--on", "2025-06-01", "--slots", "2"], "today.html", (1000, 1000), "today.png")


if __name__ == "__main__":
    photograph_report()
    photograph_today()

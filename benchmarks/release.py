"""The release that today's speed is compared with, taken from the project's own history.

It runs on this Python's libraries, so that only our code differs. It is kept in .venv-release, which may be deleted.
"""

import io
import shutil
import site
import statistics
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

RELEASE = "93950a9"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-release" / RELEASE
PACKAGES = {"crowdfund_env": "crowdfund_env", "baselines": "crowdfund_baselines", "agents": "crowdfund_agents"}


def release_python() -> str:
    paths = sysconfig.get_paths("venv", {"base": str(FOLDER), "platbase": str(FOLDER)})
    packages = Path(paths["purelib"])
    link = packages / "libraries.pth"
    if not link.exists():
        archive = subprocess.run(["git", "archive", "--format=zip", RELEASE, *PACKAGES], cwd=ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"release {RELEASE} is not in this copy's history; clone the project, or git fetch --unshallow")
        shutil.rmtree(FOLDER, ignore_errors=True)
        venv.create(FOLDER, symlinks=sys.platform != "win32")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(packages)
        for folder, package in PACKAGES.items():
            (packages / folder).rename(packages / package)
    libraries = [*site.getsitepackages(), *(path for path in sys.path if path.endswith("-packages"))]
    link.write_text("\n".join(dict.fromkeys(libraries)))
    return shutil.which("python", path=paths["scripts"])


def report_beside(rows: dict[str, tuple[list[float], list[float]]], unit: str) -> None:
    """Today's figures and the release's, turn by turn. They go to standard error, and so stay out of the manual."""
    print(f"| what | {unit} | release {RELEASE} | ratio |\n|---|--:|--:|--:|", file=sys.stderr)
    for name, (ours, theirs) in rows.items():
        ratio = statistics.median(mine / other for mine, other in zip(ours, theirs, strict=True))
        medians = f"{statistics.median(ours):.3g} | {statistics.median(theirs):.3g}"
        print(f"| {name.strip()} | {medians} | {ratio:.2f} |", file=sys.stderr)

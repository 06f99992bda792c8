"""Run benchmarks, and put their tables in docs/benchmarks.md.

    python benchmarks/record.py [--cpu] [--peers PYTHON] [--release] [--catarse DIR] [--runs N] [SECTION]...

Without a section it runs all but scaling, in about seven minutes on a quiet machine. --release adds five, and prints
comparisons that stay out of the page. scaling takes three.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

from crowdfund_env.core.storage.files import write_atomic

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs/benchmarks.md"
SECTIONS = ("speed", "workloads", "pools", "waits", "scaling")
ALWAYS_CPU = ("workloads", "pools")
OWN_OPTIONS = {"speed": ("peers",), "workloads": ("release",), "waits": ("release", "catarse", "runs")}


def flags_for(section: str, options: argparse.Namespace) -> list[str]:
    flags = ["--cpu"] if options.cpu and section not in ALWAYS_CPU else []
    for name in OWN_OPTIONS.get(section, ()):
        if value := getattr(options, name):
            flags += [f"--{name}"] if value is True else [f"--{name}", value]
    return flags


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=SECTIONS[:-1], metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--cpu", action="store_true", help="use CPU time, as on a busy machine")
    parser.add_argument("--peers", metavar="PYTHON", help="a Python that has gymnax and Jumanji")
    parser.add_argument("--release", action="store_true", help="compare workloads and waits with the release")
    parser.add_argument("--catarse", metavar="DIR", help="Catarse's export, for waits to time today on")
    parser.add_argument("--runs", metavar="N", help="how many times waits runs each command")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section is called {', '.join(unknown)}")
    for section in options.sections:
        flags = flags_for(section, options)
        command = [sys.executable, FOLDER / f"{section}.py", *flags]
        table = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        table += "\nThese are CPU times, from a busy machine.\n" * ("--cpu" in flags)
        print(table)
        before, _, after = re.split(f"(?s)(?<=<!-- {section} -->\n)(.*)(?=<!-- /{section} -->)", PAGE.read_text())
        write_atomic(PAGE, f"{before}\n{table}\n{after}")


if __name__ == "__main__":
    main()

"""``python tests/released/pin.py`` adds the probes that ``pinned.json`` lacks.

It never changes one that is there: those are promises.
"""

import json
from pathlib import Path

from probes import all_probes

PINNED = Path(__file__).with_name("pinned.json")

if __name__ == "__main__":
    pinned = json.loads(PINNED.read_text())
    pinned |= {name: probe() for name, probe in all_probes().items() if name not in pinned}
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in pinned.items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

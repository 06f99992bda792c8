"""Lets the tests import ``probes``, as ``pin.py`` does."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent))

"""Imported by the server that forks the children, so that each starts with the suite and numba loaded."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's


def _preload() -> None:
    from ...core.collector import collect_seldom

    collect_seldom()
    from ...core.rng import episode_seeds
    from .. import evaluation  # noqa: F401

    episode_seeds(0, 0, 1)  # numba sets itself up at the first call of a kernel
    gc.freeze()  # or each child's first collection would copy all of this


_preload()

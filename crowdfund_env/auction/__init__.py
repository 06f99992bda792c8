"""``InfoAuction-v0``: selling one item to bidders who can pay to learn its value (Golrezaei, 2017, chapter 2)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"InfoAuction-v0": "InfoAuction"}

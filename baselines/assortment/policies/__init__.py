"""The policies of ``Assortment-v0``."""

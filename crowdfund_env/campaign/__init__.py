"""The one model of a real campaign: its utility, its transition from day to day, beliefs about it, and forecasts.

A new term of the utility gets its key in ``parameters``, its field in ``rules`` and its formula in ``utility``.
What a slot does is in ``slot_effects``.
"""

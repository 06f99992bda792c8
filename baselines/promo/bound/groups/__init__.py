"""A tighter bound, in which the closest rivals share one problem. ``docs/solvers.md`` gives the argument.

``windows`` says which of a campaign's amounts its group follows, ``joint`` and ``sweep`` solve a group, ``groupings``
lists the groupings that can be afforded, and ``search`` picks one, and its prices, on a scaled-down market.
"""

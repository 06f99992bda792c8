"""The flags that say how a slot works and what it is for, which ``replay`` and ``today`` share."""

from typing import Annotated

import typer

AdditiveOption = Annotated[
    float, typer.Option(metavar="SHARE", help="The share of a slot's effect that is the same for any campaign.")
]
FatigueOption = Annotated[
    float, typer.Option(metavar="SHARE", help="The share of the effect that each day in a slot wears off.")
]
PullForwardOption = Annotated[
    float, typer.Option(metavar="SHARE", help="The share of the extra pledges that would have come later anyway.")
]
ObjectiveOption = Annotated[str, typer.Option(metavar="money|funded", help="Aim at money, or at campaigns funded.")]
FundedBonusOption = Annotated[
    float, typer.Option(metavar="MONEY", help="What each funded campaign is worth on top of its pledges.")
]

"""The earlier names of ``track_definitions``."""

from .track_definitions import TRACKS as RECIPES
from .track_definitions import TrackDefinition as Recipe

__all__ = ["RECIPES", "Recipe"]

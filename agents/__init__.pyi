from .adapter import NativeVecEnv as NativeVecEnv
from .entities.policy import EntityPolicy as EntityPolicy

ENTITY_TRACKS: dict[str, str]
TRACKS: dict[str, str]

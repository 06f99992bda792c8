from .adapter import NativeVecEnv as NativeVecEnv

TRACKS: dict[str, str]

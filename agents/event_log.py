"""A training run's numbers, in the event file that TensorBoard reads."""

import io
import secrets
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from time import time

from stable_baselines3.common.logger import KVWriter
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from crowdfund_env.core.storage.files import naming_failures


class EventLog(KVWriter):
    """Writes at once. TensorBoard's writer uses a thread, where a full disk is a traceback that names no file."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"events.out.tfevents.{time():.6f}.{secrets.token_hex(4)}"
        self._append(Event(wall_time=time(), file_version="brain.Event:2"))

    def write(
        self, key_values: Mapping[str, object], key_excluded: Mapping[str, tuple[str, ...]], step: int = 0
    ) -> None:
        scalars = [
            Summary.Value(tag=key, simple_value=float(value))
            for key, value in sorted(key_values.items())
            if isinstance(value, Real) and "tensorboard" not in key_excluded[key]
        ]
        self._append(Event(wall_time=time(), step=step, summary=Summary(value=scalars)))

    def close(self) -> None:
        """No file is kept open."""

    def _append(self, event: Event) -> None:
        record = io.BytesIO()
        RecordWriter(record).write(event.SerializeToString())
        with naming_failures(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(record.getvalue())

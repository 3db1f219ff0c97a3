"""Writing a bag that appears whole or not at all."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, cannot_write
from csrc_mpc_ros.messages import native
from csrc_mpc_ros.obstacles.types import Observations, Predictions


class BagWriter:
    """An MCAP bag, in a `with`. It never replaces one that exists."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        if self.path.exists():
            raise InputError(f"{path} exists already. Remove it, or choose another name.")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._draft = Path(tempfile.mkdtemp(prefix=f".{self.path.name}.", dir=self.path.parent))
        except OSError as error:
            raise cannot_write(path, error) from error
        self._writer = Writer(
            self._draft / self.path.name, version=8, storage_plugin=StoragePlugin.MCAP
        )
        self._writer.open()
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, type_name: str, time: float, data: bytes) -> None:
        if topic not in self._connections:
            connection = self._writer.add_connection(topic, type_name, typestore=self._types)
            self._connections[topic] = connection
        try:
            self._writer.write(self._connections[topic], round(time * 1e9), data)
        except OSError as error:
            raise cannot_write(self.path, error) from error

    def write_obstacles(
        self, topic: str, obstacles: Observations | Predictions, frame: str
    ) -> None:
        self.write(topic, native.TYPE, obstacles.stamp, native.encode(obstacles, frame))

    def close(self) -> None:
        try:
            self._writer.close()
            self._writer.path.rename(self.path)
        except OSError as error:
            raise InputError(
                f"Cannot finish {self.path}: {error.strerror}. What was written is in "
                f"{self._writer.path}; move or remove it."
            ) from error
        self._draft.rmdir()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            self.close()
        else:
            with suppress(OSError):
                self._writer.close()
            shutil.rmtree(self._draft)

"""Writes messages to a metrics log."""

import os
from collections.abc import Mapping
from typing import Any

from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.files.metrics_log import LogWriter


class metrics_logger(Block):
    """Writes each dict on port `metrics` as a line: JSON Lines or CSV, by the file's extension.

    The log begins with its format version and the settings of the blocks that feed it, with any
    more in `settings`. A file of that name is replaced when the flowgraph first starts.
    """

    def __init__(
        self, path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
    ) -> None:
        self._writer = LogWriter(path)
        if not isinstance(settings, Mapping | None):
            raise ValueError(f"settings must be a dict, not {settings!r}")
        super().__init__("metrics_logger")
        self._own_settings = dict(settings or {})
        self._waiting: list[Record] = []
        self._add_record_port("metrics", self._waiting.append)

    def _begin(self) -> None:
        self._writer.open(self._sender_settings() | self._own_settings)

    def _end(self) -> None:
        self._writer.close()

    def _flush(self) -> None:
        records = self._waiting.copy()
        self._waiting.clear()
        if records:
            self._writer.write(*records)

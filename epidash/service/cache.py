"""A least-recently-used cache, bounded in bytes and safe across threads."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Any

_MOST_ENTRIES = 2000
_MOST_CHEAP_ENTRIES = 128  # few enough to stay in the processor's cache


class ByteCache:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = self.hits = self.misses = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._cheap: OrderedDict[Hashable, None] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> Any:
        """The stored value, or None."""
        with self._lock:
            if key not in self._entries:
                self.misses += 1
                return None
            self.hits += 1
            self._entries.move_to_end(key)
            if key in self._cheap:
                self._cheap.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: object, size: int, cheap: bool = False) -> None:
        """What is `cheap` to make again replaces its own kind, so a drag does not push out a job's result."""
        if size > self.capacity:
            return
        with self._lock:
            self._drop(key)
            self._entries[key] = (value, size)
            self.size += size
            if cheap:
                self._cheap[key] = None
                if len(self._cheap) > _MOST_CHEAP_ENTRIES:
                    self._drop(next(iter(self._cheap)))
            while self.size > self.capacity or len(self._entries) > _MOST_ENTRIES:
                self._drop(next(iter(self._entries)))

    def _drop(self, key: Hashable) -> None:
        self.size -= self._entries.pop(key, (None, 0))[1]
        self._cheap.pop(key, None)

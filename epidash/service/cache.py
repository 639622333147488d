"""A least-recently-used cache, bounded in bytes and safe across threads."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Any

_MOST_ENTRIES = 2000  # or the runs passed over in drags would fill all the memory allowed


class ByteCache:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.size = self.hits = self.misses = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> Any:
        """The stored value, or None."""
        with self._lock:
            if key not in self._entries:
                self.misses += 1
                return None
            self.hits += 1
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: object, size: int) -> None:
        if size > self.capacity:
            return
        with self._lock:
            self.size += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = (value, size)
            while self.size > self.capacity or len(self._entries) > _MOST_ENTRIES:
                self.size -= self._entries.popitem(last=False)[1][1]

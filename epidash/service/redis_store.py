"""The store on Redis, for several machines."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from epidash.service.store import StoreError

_PREFIX = "epidash:"


class RedisStore:
    def __init__(self, url: str, patience: float = 5) -> None:
        # One quick retry replaces a connection that a restart has closed; after that, fail fast.
        retry = Retry(NoBackoff(), 1)
        self._client: Any = redis.Redis.from_url(
            url, socket_connect_timeout=min(1, patience), socket_timeout=patience, retry=retry
        )

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        try:
            yield self._client
        except (redis.RedisError, OSError) as error:
            raise StoreError from error

    def get(self, key: str) -> bytes | None:
        with self._redis() as client:
            value: bytes | None = client.get(_PREFIX + key)
            return value

    def put(self, key: str, value: bytes, seconds: float) -> None:
        with self._redis() as client:
            client.set(_PREFIX + key, value, px=int(seconds * 1000))

    def add(self, key: str, value: bytes, seconds: float) -> bool:
        with self._redis() as client:
            return bool(client.set(_PREFIX + key, value, px=int(seconds * 1000), nx=True))

    def renew(self, key: str, seconds: float) -> bool:
        with self._redis() as client:
            return bool(client.pexpire(_PREFIX + key, int(seconds * 1000)))

    def delete(self, key: str) -> None:
        with self._redis() as client:
            client.delete(_PREFIX + key)

    def join(self, group: str, member: str, seconds: float) -> None:
        with self._redis() as client:
            key, now = _PREFIX + group, time.time()
            client.pipeline().zremrangebyscore(key, 0, now).zadd(key, {member: now + seconds}).expire(
                key, 3600
            ).execute()

    def leave(self, group: str, member: str) -> None:
        with self._redis() as client:
            client.zrem(_PREFIX + group, member)

    def count(self, group: str) -> int:
        with self._redis() as client:
            return int(client.zcount(_PREFIX + group, time.time(), "+inf"))

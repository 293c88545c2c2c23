"""A small cache in memory."""

from collections.abc import Hashable
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Recent(Generic[_T]):
    """Keeps the values that were used last. Threads may share it: at worst they miss."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[Hashable, _T] = {}

    def get(self, key: Hashable) -> _T | None:
        value = self._values.pop(key, None)
        return None if value is None else self.put(key, value)

    def put(self, key: Hashable, value: _T) -> _T:
        self._values[key] = value
        for oldest in list(self._values)[: -self._most]:
            self._values.pop(oldest, None)
        return value

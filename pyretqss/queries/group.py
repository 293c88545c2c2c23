"""What the generated Python methods of the queries stand on."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Query
from pyretqss.queries.wall import Wall, wall_number

# A scalar for scalar inputs, and otherwise an array of the shape that they broadcast to.
Integers: TypeAlias = int | NDArray[np.int32]
Reals: TypeAlias = float | NDArray[np.float64]
Booleans: TypeAlias = bool | NDArray[np.bool_]
Vectors: TypeAlias = NDArray[np.float64]  # with a last axis of 3
Walls: TypeAlias = Wall | ArrayLike  # a law, a name or numbers


class Group:
    """The queries of one category."""

    def __init__(self, run: Callable[[Query, tuple[Any, ...]], Any]) -> None:
        self._run = run

    def _call(self, name: str, *arguments: Any) -> Any:
        query = QUERIES[name]
        numbered = (
            wall_number(value, self._call) if field.name == "wall" else value
            for field, value in zip(query.inputs, arguments, strict=True)
        )
        return self._run(query, tuple(numbered))

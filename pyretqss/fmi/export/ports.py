"""What an FMU shows of its model. The model description and the manifest are both made from it."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import element_names
from pyretqss.results.layout import Series


class Source(enum.IntEnum):
    """Where a value comes from, as `rq_fmu_source` numbers them."""

    CONSTANT = 0
    PARAMETER = 1
    INPUT = 2
    START = 3
    COMPUTED = 4
    TIME = 5
    SEED = 6
    POSITIONS = 7
    VOLUME_PROPERTY = 8
    VERTEX_PROPERTY = 9
    ALIVE = 10


@dataclass(eq=False)
class Port:
    """Scalars with consecutive value references, or one array variable."""

    series: Series
    source: Source
    type: ir.Type = ir.Type.REAL
    variable: ir.Variable | None = None
    start: NDArray[np.float64] | str | int | None = None  # the seed is a Python integer
    limits: tuple[int, int] | None = None
    is_array: bool = False
    reference: int = 0  # the first
    role: str | None = None  # a causality in place of the usual one
    extent: Port | None = None  # the structural parameter that is an array's first dimension
    bounds: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # min, max and nominal

    @property
    def literals(self) -> tuple[str, ...]:
        return self.variable.literals if self.variable and self.type is ir.Type.INTEGER else ()

    @property
    def is_unsigned(self) -> bool:
        """In FMI 3, which has such types."""
        return self.source is Source.SEED or self.role == "structuralParameter"

    @property
    def whole_size(self) -> int:
        return math.prod(self.series.shape)

    @property
    def references(self) -> range:
        return range(self.reference, self.reference + (1 if self.is_array else self.series.size))

    def names(self) -> list[str]:
        """One for each reference."""
        series = self.series
        if self.is_array:
            return [series.name]
        return element_names(series.name, series.ranks, series.shape, series.elements)

    @property
    def causality(self) -> str:
        if self.source is Source.COMPUTED and self._is_parameter:
            return "calculatedParameter"
        return self.role or _CAUSALITIES.get(self.source, "output")

    @property
    def variability(self) -> str:
        if self.source is Source.CONSTANT:
            return "constant"
        if self.source is Source.SEED:
            return "tunable"
        if self.causality in ("parameter", "calculatedParameter", "structuralParameter"):
            return "fixed"
        is_discrete = self.variable is not None and self.variable.role is ir.Role.DISCRETE
        return "continuous" if self.type is ir.Type.REAL and not is_discrete else "discrete"

    @property
    def is_initial_unknown(self) -> bool:
        return self.start is None and self.causality in ("output", "calculatedParameter")

    @property
    def _is_parameter(self) -> bool:
        return self.variable is not None and self.variable.role is ir.Role.PARAMETER


_CAUSALITIES = {
    Source.CONSTANT: "local",
    Source.PARAMETER: "parameter",
    Source.SEED: "parameter",
    Source.INPUT: "input",
    Source.TIME: "independent",
}

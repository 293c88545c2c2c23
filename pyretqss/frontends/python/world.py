"""A model's mesh, and the queries that its functions make."""

from __future__ import annotations

import itertools
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.python.assembly import Declarations, Parts
from pyretqss.frontends.python.translation import callers_line
from pyretqss.frontends.python.values.arrays import (
    Rows,
    as_array,
    concrete,
    is_deferred,
    rows_of,
    vector,
    view,
)
from pyretqss.frontends.python.values.context import UncompilableError, current
from pyretqss.frontends.python.values.symbols import (
    Symbol,
    describe,
    expression_of,
    is_scalar,
    is_text,
)
from pyretqss.frontends.python.values.variables import fresh
from pyretqss.queries import QUERIES
from pyretqss.queries.methods import Queries
from pyretqss.queries.schema import Field, Kind, Query

WORLD = ir.WorldRef(0)

_TYPES = {Kind.INTEGER: ir.Type.INTEGER, Kind.BOOLEAN: ir.Type.BOOLEAN}
_KINDS = {Kind.INTEGER: int, Kind.BOOLEAN: bool}
_COUNTS = {
    "volume": "geometry_countVolumes",
    "face": "geometry_countFaces",
    "vertex": "geometry_countVertices",
}


def query_call(name: str, *arguments: ir.Expr) -> ir.QueryCall:
    return ir.QueryCall(name, WORLD, arguments, current().location)


def ask(name: str, *arguments: Any) -> Any:
    """Make a query, with one argument an input. Arrays of IDs or of points give arrays."""
    query, context = QUERIES[name], current()
    arguments = tuple(map(as_array, arguments))
    if query.is_random and not is_deferred(arguments[0]) and np.all(concrete(arguments[0]) == -1):
        arguments = (Symbol(context.stream), *arguments[1:])
    is_many = [
        getattr(argument, "ndim", 0) > (field.kind is Kind.VECTOR)
        for field, argument in zip(query.inputs, arguments, strict=True)
    ]
    if any(is_many):
        return _ask_each(query, arguments, is_many)
    flat = [
        item for pair in zip(query.inputs, arguments, strict=True) for item in _flat(query, *pair)
    ]
    call = query_call(name, *flat)
    kinds = [f.kind for f in query.outputs for _ in range(3 if f.kind is Kind.VECTOR else 1)]
    if query.writes or (context.has_statements and len(kinds) > 1):
        items: list[ir.Expr] = []
        items += (
            targets := [ir.Ref(context.temporary(_TYPES.get(k, ir.Type.REAL))) for k in kinds]
        )
        context.emit(ir.Evaluate(call, tuple(targets), location=context.location))
    else:
        items = [call] if len(kinds) == 1 else [ir.Item(call, k) for k in range(len(kinds))]
    values = iter(map(Symbol, items, (_KINDS.get(kind, float) for kind in kinds)))
    outputs = tuple(
        vector([next(values) for _ in range(3)]) if field.kind is Kind.VECTOR else next(values)
        for field in query.outputs
    )
    outputs = concrete(outputs) if context.is_live else fresh(outputs)
    return outputs[0] if len(outputs) == 1 else outputs


def _flat(query: Query, field: Field, value: Any) -> list[ir.Expr]:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if field.kind is Kind.VECTOR:
        wanted, fits = "three numbers", getattr(value, "shape", ()) == (3,)
    else:
        takes_text = field.kind in (Kind.TEXT, Kind.KEY)
        wanted = "a string" if takes_text else "a number"
        fits = is_scalar(value) and is_text(value) == takes_text
    if not fits:
        raise ModelError(f"the {field.name} of {query.method}() is {wanted}, not {describe(value)}")
    return [*map(expression_of, value if field.kind is Kind.VECTOR else [value])]


def _ask_each(query: Query, arguments: tuple[Any, ...], is_many: list[bool]) -> Any:
    def row(k: Any) -> Any:
        return ask(
            query.name,
            *(rows_of(a).row(k) if many else a for a, many in zip(arguments, is_many, strict=True)),
        )

    first = arguments[is_many.index(True)]
    if not isinstance(first, Rows):
        results = [row(k) for k in range(len(first))]
        is_several = len(query.outputs) > 1
        return tuple(map(as_array, zip(*results, strict=True))) if is_several else as_array(results)
    if query.writes or len(query.outputs) > 1:
        raise UncompilableError(f"{query.method}() is compiled for one ID at a time; write a loop")
    return Rows(first.length, row)


class ModelWorld(Queries):
    """Inside a model's functions it has every query of `pyretqss.World`."""

    def __init__(
        self, declarations: Declarations, mesh: Any, cells: Any, size: Any, seed: Any
    ) -> None:
        self._declarations = declarations
        file = self._file(mesh, "world.meshFile")
        cells = self._parameter("world.cells", ir.Type.INTEGER, (3,), cells)
        size = self._parameter("world.size", ir.Type.REAL, (3,), cells if size is None else size)
        self._settings = [file, *cells, *size]
        self._seed = self._parameter("world.seed", ir.Type.INTEGER, (), seed)
        self._start: list[ir.Statement] = []

    def _file(self, mesh: Any, name: str) -> Any:
        if isinstance(mesh, Symbol):
            return mesh
        if mesh is not None and not isinstance(mesh, str | os.PathLike):
            from pyretqss.meshes import native_file

            mesh = native_file(mesh)
        return Symbol(self._declarations.setting(name, ir.Type.STRING, os.fspath(mesh or "")))

    def _free_name(self, stem: str) -> str:
        taken = [f"{each.variable.name}_" for each in self._declarations.variables]
        names = (f"{stem}_{k}" for k in itertools.count(len(self._start) + 1))
        return next(n for n in names if not any(other.startswith(f"{n}_") for other in taken))

    def _parameter(self, name: str, kind: ir.Type, shape: tuple[int, ...], value: Any) -> Any:
        dims = tuple(map(ir.Constant, shape))
        variable = ir.Variable(name, kind, ir.Role.PARAMETER, dims, location=callers_line())
        return view(self._declarations.add(variable, value))

    def _query(self, query: Query, arguments: tuple[Any, ...]) -> Any:
        return ask(query.name, *arguments)

    def field(
        self,
        key: str,
        file: Any = None,
        *,
        name: str | None = None,
        transient: bool = False,
        start: Any = 0.0,
    ) -> None:
        """Declare a field that changes with time, or that lies on a grid of its own.

        Args:
            file: A mesh file, a `Mesh` or a series. By default, that of the world.
            name: Of the field in the file. By default, the key.
            transient: Linear in time between the frames, for `interpolate_vector_at` to read.
            start: The time of the series at the model's time 0.
        """
        line, place = callers_line(), self._free_name("world.field")
        texts = (key, self._file(file, f"{place}_file"), name or "")
        query = QUERIES["geometry_readField"]
        given = zip(query.inputs, (*texts, bool(transient), start), strict=True)
        arguments = tuple(item for pair in given for item in _flat(query, *pair))
        call = ir.QueryCall(query.name, WORLD, arguments, line)
        self._start.append(ir.Evaluate(call, location=line))
        if transient:
            due = ir.Variable(f"{place}_next", role=ir.Role.DISCRETE, location=line)
            target = ir.Ref(self._declarations.add(due, 0.0))
            call = ir.QueryCall("geometry_advanceField", WORLD, (arguments[0], ir.Time()), line)
            advance = ir.Evaluate(call, (target,), location=line)
            self._start.append(advance)
            branch = ir.Branch((ir.Op(">", (ir.Time(), target)),), (advance,))

            def add_event(parts: Parts) -> None:
                parts.events.append(ir.Event((), (branch,), line))

            self._declarations.steps.append(add_event)

    def volume_property(self, key: str, values: ArrayLike) -> None:
        """Start a property from one number, or from a number or a vector for each volume."""
        self._property("volume", key, values)

    def face_property(self, key: str, values: ArrayLike) -> None:
        """As `volume_property`, for the faces."""
        self._property("face", key, values)

    def vertex_property(self, key: str, values: ArrayLike) -> None:
        """As `volume_property`, for the vertices."""
        self._property("vertex", key, values)

    def _property(self, owner: str, key: str, values: ArrayLike) -> None:
        array, line = np.array(values, float), callers_line()
        if array.shape[1:] not in ((), (3,)):
            message = (
                f"{key} takes a number or a vector of 3 for each {owner}, not {describe(array)}"
            )
            raise ModelError(message, line)
        index, count = ir.Index("k"), query_call(_COUNTS[owner])
        items: list[ir.Expr] = [expression_of(array)] if not array.ndim else []
        if array.ndim:
            name = self._free_name(f"world.{owner}_property")
            dims = tuple(map(ir.Constant, array.shape))
            variable = self._declarations.add(
                ir.Variable(name, role=ir.Role.PARAMETER, dims=dims), array
            )
            columns = [()] if array.ndim == 1 else [(ir.Constant(k),) for k in (1, 2, 3)]
            items = [ir.Ref(variable, (index, *column)) for column in columns]
            text = f"{key} has {len(array)} values, but the count of each {owner} of the mesh is "
            mismatch = ir.Op("concat", (ir.Constant(text), ir.Op("String", (count,))))
            self._start.append(ir.Assert(ir.Op("==", (count, dims[0])), mismatch, location=line))
        setter = f"{owner}_setProperty{'Vector' if len(items) > 1 else ''}"
        body = ir.Evaluate(query_call(setter, index, ir.Constant(key), *items), location=line)
        self._start.append(ir.For(ir.Loop(index, ir.Constant(1), count), (body,), location=line))

    def _set_up(self, particles: Any) -> list[ir.Statement]:
        arguments = map(expression_of, (*self._settings, particles, "", self._seed))
        location = self._seed.expression.variable.location
        call = ir.QueryCall("world_setUp", WORLD, tuple(arguments), location)
        return [ir.Evaluate(call, location=location)]

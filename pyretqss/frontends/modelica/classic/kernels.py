"""A Modelica function that a classic query names as its kernel, compiled into the loop."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes import lookup
from pyretqss.frontends.modelica.classes.instances import Class
from pyretqss.frontends.modelica.classic import WORLD
from pyretqss.frontends.modelica.flatten import calls
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import operators, values
from pyretqss.frontends.modelica.values.context import Flattening, Place
from pyretqss.frontends.modelica.values.values import Anything, Data, Value
from pyretqss.ir.algebra import ONE, TRUE, ZERO, op

_PREFIX = "particleNeighborhood_"
_REAL = ir.Type.REAL


def find(place: Place, name: ir.Expr) -> Class | None:
    known = place.flat.folder.fold(name)
    if not isinstance(known, str):
        return None
    reference = tree.Reference(place.flat.at, [(part, []) for part in known.split(".")])
    found = lookup.find(reference, place.scope)
    return found if isinstance(found, Class) and found.is_function else None


def _query(flat: Flattening, name: str, *args: ir.Expr, size: int = 0) -> Value:
    output = values.filled(values.scalar(_REAL, ZERO), (ir.Constant(size),) if size else ())
    (found,) = calls.invoke(flat, ir.QueryCall(name, WORLD, args, flat.at), [output], False)
    assert isinstance(found, Value)
    return found


def _bundle(flat: Flattening, particle: ir.Expr, index: ir.Expr) -> dict[str, Callable[[], Value]]:
    """What the kernel's inputs receive, by their names."""

    def gathered(what: str, size: int = 3) -> Callable[[], Value]:
        return lambda: _query(flat, f"{_PREFIX}gathered{what}", index, size=size)

    def distance() -> Value:
        offset = gathered("Offset")()
        return operators.apply(flat, "sqrt", _REAL, operators.product(flat, offset, offset))

    def euclidean() -> Value:
        own = _query(flat, "particle_currentPosition", particle, size=3)
        return operators.apply(flat, "-", _REAL, gathered("Position")(), own)

    return {
        "neighbor": gathered("ID", 0),
        "volume": gathered("VolumeID", 0),
        "position": gathered("Position"),
        "velocity": gathered("Velocity"),
        "offset": gathered("Offset"),
        "distance": distance,
        "euclidean": euclidean,
    }


def _apply(
    flat: Flattening,
    kernel: Class,
    known: dict[str, Callable[[], Value]],
    particle: ir.Expr,
    extras: Sequence[ir.Expr],
) -> tuple[list[ir.Expr], ir.Expr]:
    """The kernel's vector, and whether it counts."""
    known = known | {
        "particle": lambda: values.scalar(_REAL, particle),
        "world": lambda: values.scalar(ir.Type.WORLD, WORLD),
    }
    names = calls.inputs_of(kernel)
    given: dict[str, Anything] = {name: known[name]() for name in names if name in known}
    others = (name for name in names if name not in known)
    given |= {name: values.scalar(_REAL, item) for name, item in zip(others, extras, strict=False)}
    results = [part for found in calls.apply(flat, kernel, given) for part in values.parts(found)]
    items = [item for part in results for item in flat.elements(part)]
    if len(items) not in (3, 4):
        raise ModelError(
            f"the kernel {kernel.name} must give a vector, and may then give a Boolean"
        )
    return items[:3], items[3] if len(items) == 4 else TRUE


def _write_sum(
    flat: Flattening,
    kernel: Class,
    gathered: ir.Expr,
    args: Sequence[ir.Expr],
    outputs: Sequence[ir.Ref],
) -> None:
    loop = values.over(flat.new_index(), gathered)
    with flat.block() as body:
        vector, counts = _apply(flat, kernel, _bundle(flat, args[0], loop.index), args[0], args[1:])
        sums = zip(outputs, (ONE, *vector), strict=True)
        added = (ir.Assign(total, op("+", total, term), location=flat.at) for total, term in sums)
        flat.emit(ir.If(counts, tuple(added)))
    flat.emit(ir.For(loop, tuple(body)))


def call(
    flat: Flattening,
    query: str,
    kernel: Class,
    gathering: list[ir.Expr],
    extras: list[ir.Expr],
    is_statement: bool,
) -> Sequence[Data]:
    """`gathering` is the particle, and for `forEachWithin` the radius and periodicity too."""
    is_once = "evaluate" in query
    inputs = tuple(flat.temporary(_REAL) for _ in (*gathering, *extras))
    outputs = tuple(flat.temporary(_REAL) for _ in range(3 if is_once else 4))
    refs, results = [ir.Ref(each) for each in inputs], [ir.Ref(each) for each in outputs]
    args = [refs[0], *refs[len(gathering) :]]
    gather = _PREFIX + ("gatherWithin" if len(gathering) > 1 else "gather")
    with flat.block() as body:
        _query(flat, f"{_PREFIX}suspend")
        gathered = _query(flat, gather, *refs[: len(gathering)])
        if is_once:
            vector, _ = _apply(flat, kernel, {"count": lambda: gathered}, args[0], args[1:])
            for result, item in zip(results, vector, strict=True):
                flat.emit(ir.Assign(result, item))
        else:
            _write_sum(flat, kernel, gathered.scalar, args, results)
        _query(flat, f"{_PREFIX}resume")
    function = ir.Function(
        f"{query}({kernel.name})", inputs, outputs, tuple(body), location=flat.at
    )
    flat.with_effects.add(function)
    templates = [values.scalar(_REAL, ZERO)] * len(outputs)
    return calls.invoke(
        flat, ir.Call(function, (*gathering, *extras), flat.at), templates, is_statement
    )

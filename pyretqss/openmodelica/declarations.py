"""The variables of a model that omc has flattened, in the form that our own front end gives."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.base.paths import MODELICA_ROOT
from pyretqss.frontends.modelica.syntax import files, tree
from pyretqss.results.layout import Series, layout_of_names

_STRING = r'"(?:[^"\\]|\\.)*"'
_NAME = r"(?:'(?:[^'\\]|\\.)*'|\[[^\]]*\]|[\w.])+"
_DECLARATION = re.compile(
    r"^  (?P<prefixes>(?:(?:protected|final|parameter|constant|discrete|input|output) )*)"
    r"(?P<type>Real|Integer|Boolean|String|enumeration\((?P<literals>[^)]*)\)) "
    rf'(?P<name>{_NAME})(?P<rest>(?:{_STRING}|[^";])*);$',
    re.MULTILINE,
)
_TYPES = {"Real": ir.Type.REAL, "Boolean": ir.Type.BOOLEAN, "String": ir.Type.STRING}


@dataclass(frozen=True)
class Declarations:
    """`model` has variables and nothing else."""

    model: ir.Model
    enumerations: dict[tuple[str, ...], str]  # the name of the type that has these literals

    @classmethod
    def parse(cls, flat: str, name: str, full_name: str) -> Declarations:
        """`flat` is what `instantiateModel` gives for the class `full_name`."""
        own = flat[max(flat.rfind(f"class {full_name}"), 0) :]
        found = list(_DECLARATION.finditer(own))
        states = {
            re.sub(r"\[[^\]]*\]", "", state) for state in re.findall(rf"\bder\(({_NAME})\)", own)
        }
        layout, order = layout_of_names([each["name"] for each in found])
        names = {series.name for series in layout.series}
        variables = [
            _variable(series, declared, series.name in states)
            for series, first in layout.starts.items()
            if not _is_internal(series.name, declared := found[order[first]], names)
            if "constant" not in declared["prefixes"]
        ]
        return cls(ir.Model(name, tuple(variables), ()), _enumerations(found))


def shape_of(variable: ir.Variable) -> tuple[int, ...]:
    return tuple(int(size.value) for size in variable.dims if isinstance(size, ir.Constant))


def _literals(declared: re.Match[str]) -> tuple[str, ...]:
    return tuple(re.findall(r"[^,\s]+", declared["literals"] or ""))


def _variable(series: Series, declared: re.Match[str], is_state: bool) -> ir.Variable:
    prefixes, rest = declared["prefixes"].split(), declared["rest"]
    if "parameter" in prefixes:
        role = ir.Role.PARAMETER
    elif "input" in prefixes:
        role = ir.Role.INPUT
    elif is_state:
        role = ir.Role.STATE
    else:
        role = ir.Role.DISCRETE if re.search(r"\bstart = ", rest) else ir.Role.ALGEBRAIC
    unit = re.search(rf"[( ]unit = ({_STRING})", rest)
    description = re.search(rf"(?<![=+]) ({_STRING})$", rest)
    return ir.Variable(
        series.name,
        _TYPES.get(declared["type"], ir.Type.INTEGER),
        role,
        tuple(ir.Constant(extent) for extent in series.shape),
        series.ranks,
        is_output="output" in prefixes,
        unit=unit[1][1:-1] if unit else "",
        description=re.sub(r"\\(.)", r"\1", description[1][1:-1]) if description else "",
        literals=_literals(declared),
    )


@functools.cache
def _protected_in(file: str) -> frozenset[str]:
    elements = files.read(MODELICA_ROOT / "RetQSS" / file).classes[0].elements
    return frozenset(e.name for e in elements if isinstance(e, tree.Component) and e.is_protected)


def _is_internal(name: str, declared: re.Match[str], names: set[str]) -> bool:
    """Whether the library keeps it for other solvers, so that our engine has no such variable."""
    member = name.rpartition(".")[2]
    owner = name.removesuffix(member)
    return "protected" in declared["prefixes"] and any(
        member in _protected_in(file) and owner + mark in names
        for file, mark in (("Internal/Tracked.mo", "crossed"), ("World.mo", "meshFile"))
    )


def _enumerations(found: list[re.Match[str]]) -> dict[tuple[str, ...], str]:
    """The flat text names a type only where it gives a literal."""
    types = {}
    for declared in found:
        if literals := _literals(declared):
            value = re.search(
                rf"= ([\w.]+)\.(?:{'|'.join(map(re.escape, literals))})\b", declared["rest"]
            )
            if value:
                types[literals] = value[1]
    return types

"""The Modelica text of a block."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyretqss import ir
from pyretqss.base.cache import digest
from pyretqss.base.names import identifiers
from pyretqss.blocks.annotations import Annotations
from pyretqss.blocks.members import Member, Members
from pyretqss.openmodelica.compiler import quoted

SHOWN_PARTICLES = 100

_TYPES = {
    ir.Type.REAL: "Real",
    ir.Type.INTEGER: "Integer",
    ir.Type.BOOLEAN: "Boolean",
    ir.Type.STRING: "String",
}
_FILE_DIALOG = 'loadSelector(caption = "Choose a file", filter = "All files (*)")'
_FRAME = (
    "Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 70, 127},\n"
    "        fillColor = {235, 243, 250}, fillPattern = FillPattern.Solid)",
    'Text(extent = {{-150, 150}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})',
)
_LAST_SHAPE = re.compile(r"\)\s*\}\s*\)$")
_ORANGE = """lineColor = {127, 50, 0},
        fillColor = {240, 130, 40}, fillPattern = FillPattern.Sphere"""
_DOTS = ((-78, 62), (-40, 40), (-62, -52), (-28, -78))


@dataclass(frozen=True)
class Place:
    """Where a block's class is, and what it holds."""

    name: str
    stepping: str  # the package RetQSS.Internal.Stepping, or its copy
    folder: str  # the URI of its binaries and resources
    packed: frozenset[str]  # the names of the files there
    has_own_c: bool


@dataclass(frozen=True)
class Defaults:
    sample_period: float
    seed: int
    threads: int


def token_of(members: Members) -> str:
    """Changes with what the text passes to the binary, so that a mismatch is refused."""
    return digest(*(f"{port.source.name} {port.series.name}" for port in members.ports))


def block_text(model: ir.Model, members: Members, place: Place, defaults: Defaults) -> str:
    return "\n".join(_Block(model, members, place, defaults).lines()) + "\n"


class _Block:
    def __init__(self, model: ir.Model, members: Members, place: Place, defaults: Defaults) -> None:
        self._model, self._members, self._place, self._defaults = model, members, place, defaults
        self._call = members.formulas.call
        self._annotations = Annotations()
        settings = ["samplePeriod", "tolerance", "seed", "threads"]
        settings += ["shownParticles", "resultFile", "resultInterval"] if model.worlds else []
        self._settings = {
            name: members.new_name(name, f"block{name[0].upper()}{name[1:]}") for name in settings
        }
        self._engine, self._index = members.new_name("engine"), members.new_name("k")

    def lines(self) -> Iterator[str]:
        members, name = self._members, self._place.name
        yield f"block {name}{_description(self._model.description)}"
        for literals, choice in members.choices.items():
            yield f"  type {choice} = enumeration({', '.join(literals)});"
        yield from map(self._parameter, (*members.parameters, *members.fixed))
        yield from self._own_parameters()
        yield from self._connectors(members.inputs, "Input", -1)
        yield from self._connectors(members.outputs, "Output", 1)
        yield from self._engine_lines()
        yield "equation"
        yield from self._equations()
        yield f"  annotation(\n    {self._class_annotation()});"
        yield f"end {name};"

    def _declaration(self, member: Member, kind: str, modifiers: Sequence[str] = ()) -> str:
        variable = member.variable
        if variable.unit and variable.type is ir.Type.REAL:
            modifiers = [f"unit = {quoted(variable.unit)}", *modifiers]
        each = "each " if member.sizes else ""
        sizes = f"[{', '.join(member.sizes)}]" if member.sizes else ""
        listed = f"({', '.join(each + one for one in modifiers)})" if modifiers else ""
        return f"{kind} {member.name}{sizes}{listed}"

    def _parameter(self, member: Member) -> str:
        variable = member.variable
        kind = self._members.choices.get(variable.literals) or _TYPES[variable.type]
        own = self._annotations.of_variable(variable)
        notes = {key: own[key] for key in ("Dialog", "choices") if key in own}
        dialog = [_FILE_DIALOG] * member.is_file
        if owner := ".".join(identifiers(variable.name)[:-1]):
            dialog += ['tab = "Components"', f"group = {quoted(owner)}"]
        if dialog and "Dialog" not in notes:
            notes["Dialog"] = f"Dialog({', '.join(dialog)})"
        return (
            f"  {'final ' * variable.is_fixed}parameter "
            f"{self._declaration(member, kind, member.limits)} = {member.default}"
            f"{_description(variable.description)}{_annotation(notes.values())};"
        )

    def _own_parameters(self) -> Iterator[str]:
        defaults = self._defaults
        saving = 'saveSelector(caption = "Name the series", filter = "ParaView (*.pvd)")'
        solver, watching = 'tab = "Solver"', 'tab = "Watching"'
        rows = {
            "samplePeriod": (
                "Real", f'(unit = "s", min = 0) = {defaults.sample_period:.15g}',
                "Between two exchanges of inputs and outputs", 'group = "Sampling"',
            ),
            "tolerance": ("Real", "(min = 0) = 0", "Relative; 0 keeps the model's own", solver),
            "seed": ("Integer", f"(min = 0) = {defaults.seed}", "Of all random numbers", solver),
            "threads": (
                "Integer", f"(min = 1) = {defaults.threads}",
                "The result does not depend on it", solver,
            ),
            "shownParticles": (
                "Integer", f"(min = 0) = {SHOWN_PARTICLES}",
                "How many the animation shows at most", watching,
            ),
            "resultFile": (
                "String", ' = ""', "NAME.pvd: all particles, for ParaView and pyretqss plot",
                f"{watching}, {saving}",
            ),
            "resultInterval": (
                "Real", '(unit = "s", min = 0) = 0',
                "Between the frames of that file; 0 for each sample", watching,
            ),
        }  # fmt: skip
        for key, name in self._settings.items():
            kind, rest, description, dialog = rows[key]
            notes = _annotation([f"Dialog({dialog})"])
            yield f"  parameter {kind} {name}{rest}{_description(description)}{notes};"

    def _connectors(self, members: Sequence[Member], side: str, sign: int) -> Iterator[str]:
        for member, (y, half) in zip(members, _rows(len(members)), strict=True):
            kind = f"{self._place.stepping}.{_TYPES[member.variable.type]}{side}"
            left, right = sorted((100 * sign, (100 + 2 * half) * sign))
            extent = f"extent = {_points((left, y - half), (right, y + half))}"
            notes = _annotation([f"Placement(transformation({extent}))"])
            description = _description(member.variable.description)
            yield f"  {self._declaration(member, kind)}{description}{notes};"

    def _element(self, member: Member, value: str) -> str:
        """The element of an array at the loop's index, row by row."""
        indices, rest = [], f"{self._index} - 1"
        for size in reversed(member.sizes[1:]):
            indices.append(f"{self._call('mod', rest, size)} + 1")
            rest = self._call("div", rest, size)
        first = f"{rest} + 1" if indices else self._index
        return f"{value}[{', '.join([first, *reversed(indices)])}]" if member.sizes else value

    def _vector(self, members: Sequence[Member], names: Iterable[str]) -> str:
        """All their elements as numbers, and then a 0, since an array should not be empty."""
        parts: list[str | list[str]] = [[]]
        for member, name in zip(members, names, strict=True):
            number = self._element(member, name)
            if member.variable.type is ir.Type.BOOLEAN:
                number = f"if {number} then 1 else 0"
            elif member.variable.literals and member.default:
                number = f"Integer({number})"
            if member.sizes:
                parts += [f"{{{number} for {self._index} in 1:{_count(member)}}}", []]
            elif isinstance(parts[-1], list):
                parts[-1].append(number)
        parts[-1] = [*parts[-1], "0"]
        texts = [_array(part) if isinstance(part, list) else part for part in parts if part]
        return self._call("cat", "1", *texts) if len(texts) > 1 else texts[0]

    def _text(self, member: Member) -> str:
        if not member.is_file:
            return member.name
        packed = [member.default] if member.default in map(quoted, self._place.packed) else []
        arguments = ", ".join([member.name, *packed])
        return f"{self._place.stepping}.findFile({arguments})"

    def _engine_lines(self) -> Iterator[str]:
        members, place = self._members, self._place
        texts = [each for each in members.parameters if each.variable.type is ir.Type.STRING]
        numbers = [each for each in members.parameters if each not in texts]
        # The default of an array needs a name, as only a name may have subscripts.
        usual = [members.new_name(f"usual{k}") if n.sizes else "" for k, n in enumerate(numbers)]
        modifiers = {
            "folder": f"OpenModelica.Scripting.uriToFilename({quoted(place.folder)})",
            "token": quoted(token_of(members)),
            "hasOwnC": str(place.has_own_c).lower(),
            "sizes": _array([*map(_count, (*numbers, *members.inputs, *members.outputs)), "0"]),
            "numbers": self._vector(numbers, (each.name for each in numbers)),
            "usual": self._vector(
                numbers, (name or each.default for name, each in zip(usual, numbers, strict=True))
            ),
            "texts": _array([*map(self._text, texts), '""']),
            "inputCount": _total(members.inputs),
            "outputCount": _total(members.outputs),
            "inputs": self._vector(members.inputs, (each.name for each in members.inputs)),
            **self._settings,
        }
        listed = ",\n    ".join(f"final {name} = {value}" for name, value in modifiers.items())
        yield f"  {place.stepping}.Engine {self._engine}(\n    {listed});"
        yield from ["protected"] * any(usual)
        for name, member in zip(usual, numbers, strict=True):
            kind = members.choices.get(member.variable.literals) or _TYPES[member.variable.type]
            if name:
                yield f"  parameter {kind} {name}[{', '.join(member.sizes)}] = {member.default};"

    def _equations(self) -> Iterator[str]:
        outputs = self._members.outputs
        for place, member in enumerate(outputs):
            before = _total(outputs[:place], 1 if member.sizes else 2)
            offset = f"{before} + {self._index}" if member.sizes else before
            value = f"{self._engine}.values[{offset}]"
            if member.variable.type is ir.Type.BOOLEAN:
                value = f"{value} > 0.5"
            elif member.variable.type is ir.Type.INTEGER:
                value = self._call("integer", value)
            equation = f"{self._element(member, member.name)} = {value};"
            if member.sizes:
                loop = f"for {self._index} in 1:{_count(member)} loop"
                equation = f"{loop}\n    {equation}\n  end for;"
            yield f"  {equation}"

    def _class_annotation(self) -> str:
        own = self._annotations.of_model(self._model)
        entries = [self._icon(own.get("Icon")), own.get("Documentation") or self._page()]
        entries += [own[key] for key in ("defaultComponentName",) if key in own]
        return ",\n    ".join(entries)

    def _icon(self, own: str | None) -> str:
        """The model's own or a plain one, and the connectors' names."""
        shapes = list(self._labels())
        if own:
            if shapes and (ending := _LAST_SHAPE.search(own)):
                return own[: ending.start() + 1] + ",\n      ".join(["", *shapes]) + "})"
            return own
        dots = [
            f"Ellipse(extent = {_points((x, y), (x + 18, y + 18))}, {_ORANGE})"
            for x, y in (_DOTS if self._model.worlds else ())
        ]
        listed = ",\n      ".join([*_FRAME, *dots, *shapes])
        return f"Icon(coordinateSystem(initialScale = 0.3), graphics = {{\n      {listed}}})"

    def _labels(self) -> Iterator[str]:
        for members, side, left in (
            (self._members.inputs, "Left", -96),
            (self._members.outputs, "Right", 2),
        ):
            for member, (y, half) in zip(members, _rows(len(members)), strict=True):
                label = quoted(member.variable.name.replace("%", "%%"))
                yield (
                    f"Text(extent = {_points((left, y + half), (left + 94, y - half))}, "
                    f"textString = {label},\n        horizontalAlignment = TextAlignment.{side})"
                )

    def _page(self) -> str:
        model = self._model
        page = (
            f"<html><p>{html.escape(model.description or model.name)}</p>"
            f"<p>This block holds the model {html.escape(model.name)}, compiled with the engine of "
            f"pyretqss. Once in each <code>{self._settings['samplePeriod']}</code> it gives its "
            "outputs, and takes the inputs for the period that follows. Within a period, every "
            "event happens at its exact time.</p><p>A final parameter shaped the compiled code. "
            "To change it, run <code>pyretqss block</code> with <code>--set</code>.</p></html>"
        )
        return f"Documentation(info = {quoted(page)})"


def _rows(count: int) -> list[tuple[int, int]]:
    """The height and the half size of each connector on one side."""
    half = max(1, min(12, 90 // max(count, 1)))
    return [(round(100 - 200 * (row + 0.5) / count), half) for row in range(count)]


def _points(*points: tuple[int, int]) -> str:
    return _array([_array([str(x), str(y)]) for x, y in points])


def _array(items: Iterable[str]) -> str:
    return f"{{{', '.join(items)}}}"


def _count(member: Member) -> str:
    return " * ".join(member.sizes) or "1"


def _total(members: Sequence[Member], more: int = 0) -> str:
    counts = list(map(_count, members))
    whole = more + sum(int(each) for each in counts if each.isdigit())
    return " + ".join([str(whole)] * bool(whole) + [n for n in counts if not n.isdigit()]) or "0"


def _description(text: str) -> str:
    return f" {quoted(text)}" if text else ""


def _annotation(entries: Iterable[str]) -> str:
    listed = ", ".join(entries)
    return f"\n    annotation({listed})" if listed else ""

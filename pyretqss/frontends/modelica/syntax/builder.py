"""From Lark's parse tree to ours. Each public method is named for a rule of the grammar."""

import math
import re
from typing import Any

from lark import Token, Tree

from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.syntax import tree

NESTING_LIMIT = 200
_LARGEST_INTEGER = 2**53 - 1
_ESCAPES = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_DRAWINGS = {"Icon", "Diagram", "Documentation", "Placement"}
_CHAINS = {"disjunction", "conjunction", "relation", "sum", "product", "power"}
_LISTS = {"block", "iterators", "row", "subscripts", "elements", "composition"}
_PAIRS = {"branch", "iterator", "named", "comment"}


def _text(token: str) -> str:
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1], flags=re.S)


class Builder:
    def __init__(self, file: str) -> None:
        self._file = file
        self._at = Location(file, 1)
        self._misnamed: list[tuple[str, Location]] = []

    def build(self, parsed: Any, depth: int = 0) -> Any:
        if not isinstance(parsed, Tree):
            return str(parsed) if isinstance(parsed, Token) else parsed
        at = self._at if parsed.meta.empty else Location(self._file, parsed.meta.line)
        if depth > NESTING_LIMIT:
            raise ModelError(f"the text is nested more than {NESTING_LIMIT} levels deep", at)
        parts = [self.build(child, depth + 1) for child in parsed.children]
        self._at = at
        rule = str(parsed.data)
        if rule in _CHAINS:
            return tree.Chain(at, parts[0], list(zip(parts[1::2], parts[2::2], strict=True)))
        if rule in _LISTS or rule in _PAIRS:
            return parts if rule in _LISTS else tuple(parts)
        return getattr(self, rule)(*parts)

    # Classes

    def start(self, within: list[str] | None, *classes: tree.Class) -> tree.File:
        return tree.File(Location(self._file, 1), within or [], list(classes), self._misnamed)

    def within(self, name: tree.Reference | None) -> list[str]:
        return [part for part, _ in name.parts] if name else []

    def kind(self, *words: str) -> str:
        return " ".join(words)

    def prefixes(self, *words: str) -> frozenset[str]:
        return frozenset(words)

    def _class(self, prefixes: Any, kind: str, name: str, comment: Any) -> tree.Class:
        annotation = comment[1] or tree.Modification(self._at)
        *operator, kind = kind.split()
        return tree.Class(self._at, name, kind, prefixes.union(operator), comment[0], annotation)

    def long_class(self, *parts: Any) -> tree.Class:
        prefixes, kind, name, description, items, end = parts
        made = self._class(prefixes, kind, name, (description, None))
        if end != name:
            self._misnamed.append((f"{kind} {name} is closed by 'end {end}'", self._at))
        stack = [items]
        while stack:
            item = stack.pop()
            if isinstance(item, list):
                stack.extend(reversed(item))
            elif isinstance(item, tree.Modification):
                made.annotation.arguments += item.arguments
            elif isinstance(item, tree.Import):
                made.imports.append(item)
            elif isinstance(item, tree.Section):
                made.sections.append(item)
            elif isinstance(item, tree.External):
                made.external = item
            elif item is not None:
                made.elements.append(item)
        return made

    def extending_class(self, prefixes: Any, kind: str, name: str, _: Any, *rest: Any) -> Any:
        return self.long_class(prefixes | {"extends"}, kind, name, *rest)

    def alias_class(self, *parts: Any) -> tree.Class:
        prefixes, kind, name, base_prefixes, base, modification, comment = parts
        made = self._class(prefixes | base_prefixes, kind, name, comment)
        made.elements.append(tree.Extends(self._at, base, modification))
        made.is_alias = True
        return made

    def enumeration(self, prefixes: Any, kind: str, name: str, *rest: Any) -> tree.Class:
        made = self._class(prefixes, kind, name, rest[-1])
        made.literals = rest[:-1]
        return made

    def literal(self, name: str, _: Any) -> str:
        return name

    def public(self, elements: list[Any]) -> list[Any]:
        return elements

    def protected(self, elements: list[Any]) -> list[Any]:
        for element in elements:
            for part in element if isinstance(element, list) else ():
                if isinstance(part, tree.Component):
                    part.is_protected = True
        return elements

    def section(self, keyword: str, *items: Any) -> list[Any]:
        clauses = [item for item in items if isinstance(item, tree.Clause)]
        made = tree.Section(self._at, "algorithm" in keyword, "initial" in keyword, clauses)
        return [made, *(item for item in items if isinstance(item, tree.Modification))]

    def external(self, language: Any, first: Any, second: Any, note: Any, *rest: Any) -> list[Any]:
        result, call = (first, second) if second else (None, first)
        note = note or tree.Modification(self._at)
        return [tree.External(self._at, _text(language or '"C"'), result, call, note), *rest]

    def constraint(self, _name: Any, modification: Any, _comment: Any) -> Any:
        return modification or tree.Modification(self._at)

    def constrained(self, declared: Any, constraint: tree.Modification) -> Any:
        for part in declared if isinstance(declared, list) else [declared]:
            part.constraint = constraint
        return declared

    def dotted(self, *parts: Any) -> list[str]:
        return [*parts[0], parts[1]] if len(parts) > 1 else list(parts)

    def import_renamed(self, alias: str, name: tree.Reference, _: Any) -> tree.Import:
        return tree.Import(self._at, self.within(name), alias)

    def import_one(self, path: list[str], _: Any) -> tree.Import:
        return tree.Import(self._at, path, path[-1])

    def import_all(self, path: list[str], _: Any) -> tree.Import:
        return tree.Import(self._at, path, None)

    def import_some(self, path: list[str], *rest: Any) -> list[tree.Import]:
        return [tree.Import(self._at, [*path, name], name) for name in rest[:-1]]

    def extends(self, base: tree.Reference, modification: Any, _: Any) -> tree.Extends:
        return tree.Extends(self._at, base, modification)

    def components(self, prefixes: Any, kind: Any, *declarations: Any) -> list[tree.Component]:
        return [
            tree.Component(at, name, kind, prefixes, subscripts + kind.parts[-1][1], *rest)
            for at, name, subscripts, *rest in declarations
        ]

    def declaration(self, *parts: Any) -> Any:
        name, subscripts, modification, condition, comment = parts
        evaluate = comment[1] and comment[1].value_of("Evaluate")
        is_evaluated = isinstance(evaluate, tree.Literal) and evaluate.value is True
        return self._at, name, subscripts or [], modification, condition, comment[0], is_evaluated

    # Modifications

    def modification(self, made: tree.Modification, value: Any) -> tree.Modification:
        made.value = value
        return made

    def binding(self, value: tree.Expression) -> tree.Modification:
        return tree.Modification(self._at, value=value)

    def arguments(self, *arguments: Any) -> tree.Modification:
        return tree.Modification(self._at, list(arguments))

    def modifier(self, prefixes: Any, name: tree.Reference, given: Any, _: str) -> Any:
        if any(subscripts for _, subscripts in name.parts):
            raise ModelError(f"a modifier cannot set one element of {name.name}", self._at)
        made = given or tree.Modification(self._at)
        made.prefixes = prefixes - {"each"}
        for part, _subscripts in name.parts[:0:-1]:
            made = tree.Modification(self._at, [(part, made)])
        made.prefixes |= prefixes & {"each"}
        return name.parts[0][0], made

    def redeclared_component(self, prefixes: Any, kind: Any, declaration: Any, *_: Any) -> Any:
        return self.redeclared_class(self.components(prefixes, kind, declaration)[0])

    def redeclared_class(self, made: tree.Component | tree.Class, *_: Any) -> Any:
        return made.name, tree.Modification(self._at, prefixes=made.prefixes, redeclared=made)

    def description(self, *tokens: str) -> str:
        return "".join(map(_text, tokens))

    def annotation(self, made: tree.Modification) -> tree.Modification:
        made.arguments = [entry for entry in made.arguments if entry[0] not in _DRAWINGS]
        return made

    # Equations and statements

    def clause(self, action: tree.Clause, _: Any) -> tree.Clause:
        return action

    def equation(self, left: Any, right: Any) -> tree.Clause:
        return tree.Equation(self._at, left, right)

    def assignment(self, left: Any, right: Any) -> tree.Clause:
        return tree.Equation(self._at, left, right, is_assignment=True)

    def call_clause(self, call: tree.Expression) -> tree.Clause:
        if not isinstance(call, tree.Call):
            raise ModelError("syntax error: expected an equation or a statement", self._at)
        return tree.CallClause(self._at, call)

    def if_clause(self, *parts: Any) -> tree.Clause:
        return tree.If(self._at, list(parts[:-1]), parts[-1] or [])

    def when_clause(self, *branches: Any) -> tree.Clause:
        return tree.When(self._at, list(branches))

    def for_clause(self, iterators: tree.Iterators, body: list[tree.Clause]) -> tree.Clause:
        for index, values in reversed(iterators):
            body = [tree.For(self._at, index, values, body)]
        return body[0]

    def while_clause(self, condition: Any, body: Any) -> tree.Clause:
        return tree.While(self._at, condition, body)

    def jump(self, keyword: str) -> tree.Clause:
        return tree.Jump(self._at, keyword)

    # Expressions

    def conditional(self, *parts: Any) -> tree.Expression:
        branches = list(zip(parts[:-1:2], parts[1::2], strict=True))
        return tree.Conditional(self._at, branches, parts[-1])

    def range(self, first: Any, second: Any, third: Any) -> tree.Expression:
        return tree.Range(self._at, first, second if third else None, third or second)

    def unary(self, operator: str, operand: Any) -> tree.Expression:
        return tree.Unary(self._at, operator.lstrip("."), operand)

    def number(self, text: str) -> tree.Expression:
        value = float(text)
        if math.isinf(value):
            raise ModelError(f"the number {text[:40]} is too large", self._at)
        is_integer = text.isdigit() and value <= _LARGEST_INTEGER
        return tree.Literal(self._at, int(value) if is_integer else value)

    def string(self, token: str) -> tree.Expression:
        return tree.Literal(self._at, _text(token))

    def true(self) -> tree.Expression:
        return tree.Literal(self._at, True)

    def false(self) -> tree.Expression:
        return tree.Literal(self._at, False)

    def last_index(self, _: str) -> tree.Expression:
        return tree.LastIndex(self._at)

    def colon(self) -> tree.Expression:
        return tree.Colon(self._at)

    def call(self, function: tree.Reference, *actuals: Any) -> tree.Call:
        made = tree.Call(self._at, function, [], {})
        for actual in actuals:
            if not isinstance(actual, tuple):
                if made.named:
                    raise ModelError("a positional argument follows a named one", self._at)
                made.positional.append(actual)
            elif made.named.setdefault(*actual) is not actual[1]:
                raise ModelError(f"the argument {actual[0]} is given twice", self._at)
        return made

    def partial(self, function: tree.Reference, *actuals: Any) -> tree.Expression:
        made = self.call(function, *actuals)
        made.is_partial = True
        return made

    def group(self, *items: Any) -> Any:
        return items[0] if len(items) == 1 and items[0] else tree.Tuple(self._at, list(items))

    def subscripted(self, value: Any, subscripts: Any) -> tree.Expression:
        return tree.Subscripted(self._at, value, subscripts)

    def matrix(self, *rows: Any) -> tree.Expression:
        return tree.Matrix(self._at, list(rows))

    def array(self, *items: Any) -> tree.Expression:
        return tree.Array(self._at, list(items))

    def comprehension(self, body: Any, iterators: Any) -> tree.Expression:
        return tree.Comprehension(self._at, body, iterators)

    def reference(self, dot: str | None, *parts: Any) -> tree.Expression:
        return tree.Reference(self._at, list(parts), dot is not None)

    def part(self, name: str, subscripts: Any) -> Any:
        return name, subscripts or []

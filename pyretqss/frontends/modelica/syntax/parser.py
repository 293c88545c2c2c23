"""Parsing with Lark. Importing this module is slow, so only a miss in the cache does."""

import functools
import re
import sys
from pathlib import Path

import lark

from pyretqss.base.cache import cached_file, digest
from pyretqss.errors import Location, ModelError
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.syntax.builder import NESTING_LIMIT, Builder

_HINTS = {"SEMICOLON": "';'", "THEN": "'then'", "LOOP": "'loop'", "RPAR": "')'", "RSQB": "']'"}
_HINTS |= {"RBRACE": "'}'", "ELSE": "'else'", "NUMBER": "an expression", "NAME": "a name"}

# Brackets, and the strings, quoted names and comments that may hide them.
_BRACKETS = re.compile(
    r"""([(\[{])|([)\]}])|"(?:[^"\\]|\\.)*+"?|'(?:[^'\\]|\\.)*+'?|//[^\n]*|/\*.*?(?:\*/|\Z)""",
    re.DOTALL,
)


@functools.cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")

    def save(path: Path) -> None:
        with path.open("wb") as file:
            lark.Lark(grammar, parser="lalr", lexer="basic", propagate_positions=True).save(file)

    name = digest(grammar, lark.__version__, sys.version) + ".parser"
    with cached_file("modelica", name, save).open("rb") as file:
        return lark.Lark.load(file)


def _unexpected(error: lark.UnexpectedToken) -> str:
    if error.token.type == "$END":
        return "the file ends too early; an 'end' or a ';' is missing"
    accepted = error.accepts or error.expected
    hint = next((text for name, text in _HINTS.items() if name in accepted), None)
    return f"unexpected '{error.token[:40]}'" + (f"; expected {hint} before it" if hint else "")


def _check_brackets(text: str, file: str) -> None:
    """The builder would refuse these too, but only after a long parse."""
    depth = 0
    for found in _BRACKETS.finditer(text):
        depth += bool(found[1]) - bool(found[2])
        if depth > NESTING_LIMIT:
            at = Location(file, text.count("\n", 0, found.start()) + 1)
            raise ModelError(f"the text is nested more than {NESTING_LIMIT} levels deep", at)


def parse(text: str, file: str) -> tree.File:
    _check_brackets(text, file)
    try:
        parsed = _parser().parse(text)
    except lark.UnexpectedCharacters as error:
        character = text[error.pos_in_stream or 0]
        cause = "a string is not closed" if character == '"' else f"unexpected {character!r}"
        raise ModelError(f"syntax error: {cause}", Location(file, error.line)) from None
    except lark.UnexpectedToken as error:
        at = Location(file, max(error.line or 1, 1))
        raise ModelError(f"syntax error: {_unexpected(error)}", at) from None
    built: tree.File = Builder(file).build(parsed)
    return built

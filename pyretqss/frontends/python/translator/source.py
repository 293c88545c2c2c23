"""Finding the syntax tree of a function."""

from __future__ import annotations

import ast
import functools
import linecache
import sys
import weakref
from types import CodeType, FunctionType

Definition = ast.FunctionDef | ast.Lambda

# The first reading is kept, since a file may be edited after its functions were made.
_FOUND: weakref.WeakKeyDictionary[FunctionType, Definition | None] = weakref.WeakKeyDictionary()


def definition_of(function: FunctionType) -> Definition | None:
    """None where the source is gone, as for what was typed at a bare prompt."""
    if function not in _FOUND:
        code = function.__code__
        linecache.checkcache(code.co_filename)
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
        if code.co_filename == "<string>" and "-c" in sys.orig_argv[:-1]:
            text = sys.orig_argv[sys.orig_argv.index("-c") + 1]
        matches = [node for node in _definitions(text) if _matches(node, code)]
        _FOUND[function] = matches[-1] if matches else None  # the innermost
    return _FOUND[function]


@functools.lru_cache(maxsize=16)
def _definitions(text: str) -> list[Definition]:
    try:
        return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Definition)]
    except (SyntaxError, ValueError):
        return []


def _matches(node: Definition, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first_line = (node.decorator_list[0] if node.decorator_list else node).lineno
        return node.name == code.co_name and first_line == code.co_firstlineno
    if code.co_name != "<lambda>" or node.lineno != code.co_firstlineno:
        return False

    # Of the lambdas on one line, it is the one whose body holds the instructions.
    body = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno or 0, body.end_col_offset or 0)
    return all(
        start <= (line, column) and (end_line, end_column) <= end
        for line, end_line, column, end_column in code.co_positions()
        if line and end_line and column is not None and end_column
    )

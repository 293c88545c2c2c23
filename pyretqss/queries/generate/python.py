"""The typed Python methods of the queries."""

import re
from collections.abc import Sequence

from pyretqss.queries.generate.layout import NOTICE, WIDTH, by_category, wrap
from pyretqss.queries.schema import DONE, Category, Field, Kind, Query, snake_case

_FOLDER = "pyretqss/queries/methods"
_INPUT_TYPES = {Kind.TEXT: "str | Path", Kind.KEY: "str", Kind.KERNEL: "Any"}
_OUTPUT_TYPES = {
    Kind.INTEGER: "Integers",
    Kind.REAL: "Reals",
    Kind.BOOLEAN: "Booleans",
    Kind.VECTOR: "Vectors",
}
_IMPORTS = (  # in the groups and the order that ruff wants
    {"pathlib": ["Path"], "typing": ["Any"]},
    {"numpy.typing": ["ArrayLike"]},
    {"pyretqss.queries.group": ["Booleans", "Group", "Integers", "Reals", "Vectors", "Walls"]},
)

_ALL_QUERIES = '''\
"""The queries as Python methods."""

# {notice}

import abc
from typing import Any

{imports}
from pyretqss.queries.schema import Query


class Queries(abc.ABC):
    """The queries by category. A subclass says what a call of one does."""

    @abc.abstractmethod
    def _query(self, query: Query, arguments: tuple[Any, ...]) -> Any:
        """Gets one argument an input, in order. Gives the one output, or a tuple of several."""
'''

_GROUP = '''
    @property
    def {0.attribute}(self) -> {0.package}:
        """{0.description}."""
        return {0.package}(self._query)
'''


def files(queries: Sequence[Query]) -> dict[str, str]:
    groups = dict(by_category(query for query in queries if query.in_python))
    imports = sorted(
        f"from pyretqss.queries.methods.{category.attribute} import {category.package}"
        for category in groups
    )
    head = _ALL_QUERIES.format(notice=NOTICE, imports="\n".join(imports))
    made = {f"{_FOLDER}/__init__.py": head + "".join(map(_GROUP.format, groups))}
    for category, members in groups.items():
        made[f"{_FOLDER}/{category.attribute}.py"] = _module(category, members)
    return made


def parameter_name(field: Field) -> str:
    return snake_case(field.name)


def _module(category: Category, members: Sequence[Query]) -> str:
    methods = "\n".join(map(_method, members))
    body = f'class {category.package}(Group):\n    """{category.description}."""\n\n{methods}'
    code = re.sub(r'""".*?"""', "", body, flags=re.DOTALL)
    words = set(re.findall(r"\w+", code))
    blocks = [
        "".join(
            f"from {module} import {', '.join(name for name in names if name in words)}\n"
            for module, names in group.items()
            if words.intersection(names)
        )
        for group in _IMPORTS
    ]
    return (
        f'"""The methods of `World.{category.attribute}`."""\n\n# {NOTICE}\n'
        '# mypy: disable-error-code="no-any-return"\n# fmt: off\n\n'
        + "\n".join(filter(None, blocks))
        + f"\n\n{body}"
    )


def _bracketed(head: str, items: Sequence[str], tail: str) -> str:
    line = f"{head}({', '.join(items)}){tail}"
    if len(line) <= WIDTH:
        return line
    indent = " " * (len(head) - len(head.lstrip()))
    return "\n".join([f"{head}(", *(f"{indent}    {item}," for item in items), f"{indent}){tail}"])


def _input_type(field: Field) -> str:
    return "Walls" if field.name == "wall" else _INPUT_TYPES.get(field.kind, "ArrayLike")


def _result_type(query: Query) -> str:
    types = [_OUTPUT_TYPES[field.kind] for field in query.outputs if field != DONE]
    return f"tuple[{', '.join(types)}]" if len(types) > 1 else types[0] if types else "None"


def _method(query: Query) -> str:
    parameters = [
        f"{parameter_name(field)}: {_input_type(field)}"
        for field in query.inputs[query.is_random :]
    ]
    if query.is_random:
        parameters += ["*", "stream: ArrayLike = -1"]
    result = _result_type(query)
    arguments = [f'"{query.name}"', *map(parameter_name, query.inputs)]
    docstring = wrap(f'"""{query.description}"""', " " * 8, " " * 8)
    lines = [
        _bracketed(f"    def {query.method}", ["self", *parameters], f" -> {result}:"),
        docstring,
        _bracketed(f"        {'return ' * (result != 'None')}self._call", arguments, ""),
    ]
    return "\n".join(lines) + "\n"

"""A user's C. It is compiled apart from the model, so that neither sees the other's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from pyretqss import ir
from pyretqss.errors import Location, ModelError


def _checked(symbol: str, location: Location | None) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", symbol):
        raise ModelError(f"{symbol!r} cannot be the name of a C function", location)
    return symbol


@dataclass
class Externals:
    kernel_code: Sequence[ir.External]
    used: dict[ir.External, None] = field(default_factory=dict)
    symbols: dict[str, Location | None] = field(default_factory=dict)
    prototypes: list[str] = field(default_factory=list)  # of the wrappers, for the model
    definitions: list[str] = field(default_factory=list)
    structs: dict[tuple[str, ...], str] = field(default_factory=dict)

    def _add(self, signature: str, body: str) -> None:
        self.prototypes.append(f"{signature};")
        self.definitions.append(f"{signature} {{ {body} }}")

    def struct(self, members: Sequence[str]) -> str:
        """The type of a record, which the model and the wrappers both know."""
        key = tuple(members)
        if key not in self.structs:
            self.structs[key] = f"struct rq_record_{len(self.structs)}"
            fields = " ".join(f"{kind} f{k};" for k, kind in enumerate(members))
            for lines in (self.prototypes, self.definitions):
                lines.append(f"{self.structs[key]} {{ {fields} }};")
        return self.structs[key]

    def _callee(self, symbol: str, returns: str, types: Sequence[str], is_declared: bool) -> str:
        """A function that no header declares gets a prototype under a name of its own."""
        if is_declared:
            return symbol
        alias = f"rq_symbol_{len(self.definitions)}"
        self.definitions.append(
            f"extern {returns} {alias}({', '.join(types) or 'void'}) RQ_SYMBOL({symbol});"
        )
        return alias

    def wrapper(
        self, external: ir.External, returns: str, types: Sequence[str], location: Location | None
    ) -> str:
        """A record that the function returns goes to the last argument."""
        self.used[external] = None
        self.symbols[_checked(external.symbol, location)] = location
        count = len(types) - isinstance(external.result, ir.Struct)
        is_declared = bool(external.include) and not external.is_fortran
        callee = self._callee(external.symbol, returns, types[:count], is_declared)
        name = f"rq_external_{len(self.definitions)}"
        parameters = ", ".join(f"{kind} rq_{k}" for k, kind in enumerate(types)) or "void"
        call = f"{callee}({', '.join(f'rq_{k}' for k in range(count))})"
        body = f"{call};" if returns == "void" else f"return {call};"
        if count < len(types):
            is_alike = f"sizeof({call}) == sizeof({returns})"
            check = f'_Static_assert({is_alike}, "the struct is not that of the record");'
            body, returns = f"{check} *(__typeof__({call}) *)rq_{count} = {call};", "void"
        self._add(f"{returns} {name}({parameters})", body)
        return name

    def kernel(self, symbol: str, location: Location | None) -> str:
        """An expression for a kernel's address."""
        self.used.update(dict.fromkeys(self.kernel_code))
        self.symbols[_checked(symbol, location)] = location
        is_declared = any(code.include and code.symbol == symbol for code in self.kernel_code)
        callee = self._callee(symbol, "void", (), is_declared)
        name = f"rq_kernel_{len(self.definitions)}"
        self._add(f"void (*{name}(void))(void)", f"return (void (*)(void)){callee};")
        return f"(rq_kernel){name}()"

    def text(self) -> str:
        """Empty if the model has no C of its own."""
        if not self.definitions:
            return ""
        includes = dict.fromkeys(external.include for external in self.used if external.include)
        return "\n".join(['#include "engine/foreign.h"', *includes, *self.definitions, ""])

"""What an external call passes, as section 12.9.1 of the Modelica specification has it."""

from __future__ import annotations

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.frontends.modelica.classes.instances import Instance
from pyretqss.frontends.modelica.flatten import calls, components, expressions, statements
from pyretqss.frontends.modelica.syntax import tree
from pyretqss.frontends.modelica.values import values
from pyretqss.frontends.modelica.values.context import Flattening, Place
from pyretqss.frontends.modelica.values.values import Anything, Closure, Data, Record, Value


class Arguments:
    def __init__(self, place: Place, function: Instance) -> None:
        self._flat, self.args = place.flat, list[ir.Expr]()
        self.result: ir.Ref | ir.Struct | None = None
        children = list(components.children(self._flat, function))
        self._own = [child for child in children if _is_variable(child)]
        self.constants = [
            part.whole.variable
            for child in children
            if child not in self._own
            for part in values.parts(components.data_of(self._flat, child))
            if part.whole
        ]
        self._place = place

    def write_explicit(self, call: tree.Call, result: tree.Expression | None) -> None:
        for item in call.positional:
            self._add(expressions.evaluate(self._place, item))
        if result:
            self._receive(expressions.data(self._place, result))

    def write_implicit(self) -> None:
        """Each variable in order, and after an array its sizes. One scalar output is returned."""
        outputs = [child for child in self._own if "output" in child.prefixes]
        for child in self._own:
            value = components.value_of(self._flat, child)
            if [child] == outputs and not child.rank and isinstance(value, Data):
                self._receive(value)
                continue
            self._add(value)
            self.args += getattr(value, "dims", ())

    def _add(self, value: Anything) -> None:
        if isinstance(value, Closure):
            raise ModelError("a function cannot be passed to C")
        self.args.append(self._record(value) if isinstance(value, Record) else self._plain(value))

    def _receive(self, target: Data) -> None:
        if target.dims:
            raise ModelError("a C function cannot return an array: pass the output as an argument")
        result = self._record(target) if isinstance(target, Record) else target.scalar
        is_input = isinstance(result, ir.Ref) and result.variable in self._flat.function_inputs
        if not isinstance(result, ir.Ref | ir.Struct) or is_input:
            raise ModelError("the result of a C function must go to an output")
        self.result = result

    def _plain(self, value: Value) -> ir.Expr:
        """An expression goes through a variable, which has its type and an address."""
        flat = self._flat
        if flat.is_classic or value.type in (ir.Type.WORLD, ir.Type.OBJECT):
            return calls.argument(flat, value)
        found = value.whole if value.dims else value.scalar
        if isinstance(found, ir.Ref | ir.ArrayRef) and found.variable.type is value.type:
            return found
        return self._held(flat, value)

    def _held(self, flat: Flattening, value: Value) -> ir.Ref | ir.ArrayRef:
        whole = statements.copied(flat, value).whole
        assert whole
        self.constants.append(whole.variable)
        return whole if value.dims else ir.Ref(whole.variable)

    def _record(self, record: Record) -> ir.Struct:
        fields: list[ir.Ref | ir.ArrayRef | ir.Struct] = []
        for name, part in record.fields.items():
            if len(part.dims) > len(record.dims):
                raise ModelError(
                    f"the record {record.name} holds the array {name}, so it cannot be passed to "
                    "C. Pass its parts instead."
                )
            field = self._record(part) if isinstance(part, Record) else self._plain(part)
            is_stored = isinstance(field, ir.Struct | ir.ArrayRef) or (
                isinstance(field, ir.Ref) and field.variable.role is ir.Role.LOCAL
            )
            fields.append(field if is_stored else self._held(self._flat, part))  # type: ignore[arg-type]
        return ir.Struct(tuple(fields))


def _is_variable(child: Instance) -> bool:
    return bool(child.prefixes & {"input", "output"}) or not child.is_parameter

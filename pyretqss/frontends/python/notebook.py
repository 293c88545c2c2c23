"""Running a notebook's cell again replaces what it declared.

A model is compared before and after each cell, so no kind of declaration needs code here. What a
cell added is taken out before it runs again, and what it then adds takes the same place.
"""

from __future__ import annotations

import ast
import contextlib
import dataclasses
import sys
import weakref
from collections.abc import Iterator
from typing import Any

from pyretqss import ir
from pyretqss.errors import ModelError
from pyretqss.ir.traversal import rewrite, walk

_PACKAGE = __name__.rpartition(".")[0]
_NAMING = ("parameter", "input", "discrete", "state", "particles", "derivative", "world")

Place = tuple[int, str]  # an attribute, by the identity of its owner


@dataclasses.dataclass(eq=False)
class _Cell:
    id: str | None  # not every front end gives one
    source: str
    names: frozenset[str]
    added: dict[Place, list[Any]] = dataclasses.field(default_factory=dict)  # by `_entries`
    replaced: dict[Place, Any] = dataclasses.field(default_factory=dict)  # the values before

    def repeats(self, earlier: _Cell) -> bool:
        if self.id and earlier.id:
            return self.id == earlier.id
        return self.source == earlier.source or frozenset() < earlier.names <= self.names


def _names_in(source: str) -> Iterator[str]:
    """What a cell declares by name, which tells an edited cell from a new one."""
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.FunctionDef) and node.decorator_list and node.name != "_":
                head = node.decorator_list[0]
                head = head.func if isinstance(head, ast.Call) else head
                if isinstance(head, ast.Attribute):
                    yield f"{ast.unparse(head.value)} def {node.name}"
            elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in _NAMING:
                call = ast.unparse(node.func)
                yield (
                    call
                    if call.endswith("world")
                    else f"{call} {ast.unparse(node.args[0]) if node.args else ''}"
                )


def _owners(part: object, found: dict[int, Any]) -> dict[int, Any]:
    """The objects that hold a model's declarations."""
    if isinstance(part, dict | list):
        for item in part.values() if isinstance(part, dict) else part:
            _owners(item, found)
    elif isinstance(part, ir.Declare):
        found[id(part.variable)] = part.variable
    elif id(part) not in found and _is_owner(type(part)):
        found[id(part)] = part
        for value in vars(part).values():
            _owners(value, found)
    return found


def _is_owner(kind: type) -> bool:
    modules = [base.__module__ for base in kind.__mro__]
    is_ours = any(module.startswith(_PACKAGE) for module in modules)
    is_value = any(module.startswith((f"{_PACKAGE}.values", __name__)) for module in modules)
    return is_ours and not is_value and bool(kind.__dictoffset__)


def _entries(container: Any) -> dict[Any, Any]:
    """Its items, each by what identifies it."""
    if isinstance(container, dict):
        return dict(container)
    if isinstance(container, set):
        return {item: item for item in container}
    return {id(item.variable if isinstance(item, ir.Declare) else item): item for item in container}


def _fill(container: Any, entries: dict[Any, Any]) -> None:
    container.clear()
    if isinstance(container, list):
        container.extend(entries.values())
    else:
        container.update(entries)


class Cells:
    """The cells that have changed one model. Outside IPython it does nothing."""

    def __init__(self, model: Any) -> None:
        self._shell: Any = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        self._model = weakref.ref(model)
        self._cells: list[_Cell] = []
        self._translations = _Cell(None, "", frozenset())
        self._running: _Cell | None = None  # None also in the cell that made the model
        self._owners: dict[int, Any] = {}  # all that were seen, so that no identity is used again
        self._seen: dict[Place, Any] = {}
        self._orders: dict[Place, tuple[dict[Any, Any], int]] = {}  # before a cell was taken out
        self._retired: dict[ir.Variable, None] = {}
        if self._shell:
            self._shell.events.register("pre_run_cell", self._before)
            self._shell.events.register("post_run_cell", self._after)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the model is no longer the notebook's."""
        return (
            Cells.__new__,
            (Cells,),
            {"_shell": None, "_running": None, "_orders": {}, "_retired": self._retired},
        )

    def _state(self) -> dict[Place, Any]:
        owners = _owners(self._model(), {})
        self._owners |= owners
        return {
            (key, name): _entries(value) if isinstance(value, dict | list | set) else value
            for key, owner in owners.items()
            for name, value in vars(owner).items()
        }

    def _value(self, place: Place) -> Any:
        return vars(self._owners[place[0]]).get(place[1])

    def _before(self, info: Any) -> None:
        if self._model() is None:
            self._shell.events.unregister("pre_run_cell", self._before)
            self._shell.events.unregister("post_run_cell", self._after)
            return
        source = self._shell.transform_cell(info.raw_cell)
        cell = _Cell(getattr(info, "cell_id", None), source, frozenset(_names_in(source)))
        for earlier in [each for each in self._cells if cell.repeats(each)]:
            orders = dict(self._orders)
            self._take_out(self._translations)
            self._translations, self._orders = _Cell(None, "", frozenset()), orders
            self._take_out(earlier)
            self._cells.remove(earlier)
        self._running, self._seen = cell, self._state()

    def _after(self, result: object) -> None:
        """After an error, the next attempt still finds the cell's place."""
        if self._model() is not None:
            self._settle()
        self._running, self._orders = None, {} if getattr(result, "success", True) else self._orders

    def _take_out(self, cell: _Cell) -> None:
        for place, keys in cell.added.items():
            entries = _entries(container := self._value(place))
            gone = [k for k, key in enumerate(entries) if key in keys]
            if gone:
                self._orders.setdefault(place, (dict(entries), gone[0]))
            for item in (entries.pop(key) for key in keys if key in entries):
                if isinstance(item, ir.Declare):
                    self._retired[item.variable] = None
            _fill(container, entries)
        for (owner, name), value in cell.replaced.items():
            vars(self._owners[owner])[name] = value

    def former(self, owner: object, attribute: str, key: object) -> Any:
        """What the running cell had put into a dict when it last ran, or None."""
        return self._orders.get((id(owner), attribute), ({}, 0))[0].get(key)

    def _note(self, cell: _Cell) -> None:
        """Put down to it what has changed since the last look."""
        state = self._state()
        for place, value in state.items():
            if isinstance(value, dict):
                if new := [key for key in value if key not in (self._seen.get(place) or ())]:
                    cell.added.setdefault(place, []).extend(new)
            elif place in self._seen and value is not self._seen[place]:
                cell.replaced.setdefault(place, self._seen[place])
        self._seen = state

    def _settle(self) -> None:
        if not (cell := self._running):
            return
        self._note(cell)
        if (cell.added or cell.replaced) and cell not in self._cells:
            self._cells.append(cell)
        for place in self._orders.keys() & cell.added.keys():
            self._put_in_place(place, cell.added[place])
        self._seen = self._state()

    def _put_in_place(self, place: Place, own: list[Any]) -> None:
        """Handlers run, and particles are numbered, in the order of their declarations."""
        (before, index), entries = self._orders.pop(place), _entries(self._value(place))
        others = [key for key in entries if key not in own]
        own = [key for key in own if key in entries]
        _fill(self._value(place), {k: entries[k] for k in (*others[:index], *own, *others[index:])})
        gone = [item for key, item in before.items() if entries.get(key) is not item]
        if place[1] == "_worlds" and gone and own:
            self._succeed(gone[0], entries[own[0]])
        for key in own if place[1] == "_groups" else ():
            if key in before:
                self._succeed(before[key], entries[key])

    def _succeed(self, old: object, new: object) -> None:
        """What other cells added to a group or a world goes to the one that replaces it."""
        for name, value in vars(old).items():
            mine = vars(new).get(name)
            if isinstance(value, dict | list | set) and isinstance(mine, type(value)):
                _fill(
                    mine,
                    _entries(mine)
                    | {k: v for k, v in _entries(value).items() if k not in _entries(mine)},
                )
            elif mine is None:
                vars(new)[name] = value
        for cell in self._cells:
            for changes in (cell.added, cell.replaced):
                for place in [place for place in changes if place[0] == id(old)]:
                    changes[id(new), place[1]] = changes.pop(place)
        object.__setattr__(old, "__dict__", vars(new))  # functions of other cells still hold it

    @contextlib.contextmanager
    def translating(self) -> Iterator[None]:
        """What a translation adds is no cell's declaration, and goes when any cell is taken out."""
        self._settle()
        self._seen = self._state() if self._shell else {}
        try:
            yield
        finally:
            if self._shell:
                self._note(self._translations)

    def current(self, model: ir.Model) -> ir.Model:
        """With each variable that was declared again in place of its earlier self."""
        if not self._retired:
            return model
        named = {variable.name: variable for variable in model.variables}

        def renewed(node: Any) -> Any:
            if (old := getattr(node, "variable", None)) not in self._retired:
                return node
            if old.name not in named:
                raise ModelError(
                    f"{old.name} is still used, but the cell that declared it no longer does. Run "
                    "the cells that use it again."
                )
            return dataclasses.replace(node, variable=named[old.name])

        for variable in model.variables:
            variable.dims = rewrite(variable.dims, renewed)
        parts = ("setup", "derivatives", "algebraics", "events", "particles", "invariants")
        changed: dict[str, Any] = {part: rewrite(getattr(model, part), renewed) for part in parts}
        changed["setup"] = _in_order_of_need(changed["setup"])
        if outputs := model.experiment.outputs:
            changed["experiment"] = dataclasses.replace(
                model.experiment, outputs=rewrite(outputs, renewed)
            )
        return dataclasses.replace(model, **changed)


def _in_order_of_need(setup: tuple[ir.Statement, ...]) -> tuple[ir.Statement, ...]:
    """An edited cell may use what a later one declares."""
    waiting = {each.variable: each for each in setup if isinstance(each, ir.Declare)}
    ordered: list[ir.Statement] = []

    def place(declared: ir.Declare) -> None:
        if waiting.pop(declared.variable, None):
            for node in walk((declared.body, declared.variable.dims)):
                if isinstance(node, ir.Ref | ir.ArrayRef) and node.variable in waiting:
                    place(waiting[node.variable])
            ordered.append(declared)

    for statement in setup:
        place(statement) if isinstance(statement, ir.Declare) else ordered.append(statement)
    return tuple(ordered)

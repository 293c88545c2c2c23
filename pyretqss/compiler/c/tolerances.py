"""The scale of each state, by which a default absolute tolerance is multiplied."""

import contextlib

from pyretqss import ir
from pyretqss.compiler import tasks
from pyretqss.compiler.analysis.footprints import moving_refs
from pyretqss.compiler.c import expressions
from pyretqss.compiler.c.frame import Frame
from pyretqss.ir import algebra
from pyretqss.ir.traversal import substitute


def write_scales(frame: Frame) -> None:
    """Runs once the set-up has loaded the meshes. A nominal value has the last word."""
    unit = frame.unit
    moving = {
        (ref.variable, tracker.world.world, place >= 3): None
        for tracker in unit.plan.program.trackers()
        if unit.plan.steps_whole
        for place, ref in enumerate(moving_refs(tracker))
    }
    for variable, world, is_velocity in moving:
        frame.out.line(f"rq_scale_to_mesh(w, {unit.numbers[variable]}, {world}, {is_velocity:d});")
    for variable in unit.plan.variables:
        if variable.role is ir.Role.STATE and variable.nominal is not None:
            with frame.block() as inner:
                _write_nominal(inner.fresh(location=variable.location), variable, variable.nominal)


def _write_nominal(frame: Frame, variable: ir.Variable, nominal: ir.Expr) -> None:
    loops, element = tasks.element_loops(variable), "-1"
    with contextlib.ExitStack() as stack:
        if algebra.free_indices(nominal):
            for loop in loops:
                frame = stack.enter_context(expressions.looping(frame, loop))
            indices = {ir.Index(f"i{k}"): loop.index for k, loop in enumerate(loops, 1)}
            nominal = substitute(nominal, indices)
            element = expressions.offset(frame, tasks.any_element(variable))
        place = f"{frame.site(variable.name)}, {frame.unit.numbers[variable]}, {element}"
        frame.out.line(
            f"rq_scale_to_nominal(w, {place}, {expressions.value(frame, nominal).real});"
        )

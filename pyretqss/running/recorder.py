"""Reading rows from an engine."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyretqss import ir
from pyretqss.base.names import Offsets, suggestion
from pyretqss.engines.protocol import Engine
from pyretqss.errors import ModelError, PyretqssWarning
from pyretqss.results.geometry import Geometry
from pyretqss.results.layout import Domain, Layout, Series, with_particles
from pyretqss.running import particles, selection
from pyretqss.running.options import Options

if TYPE_CHECKING:
    from pyretqss.world import World
    from pyretqss.world.columns import Vertices, Volumes


def _world_of(engine: Engine) -> World:
    from pyretqss.world import World

    return World.of(engine.context)


def geometry_of(world: World) -> Geometry | None:
    """A copy of a world's mesh, with the properties that it has now."""
    if not len(world.volumes.ids):
        return None
    mesh = world.mesh
    volumes, vertices = (
        {key: owners.column(key) for key in owners.property_names()}
        for owners in (world.volumes, world.vertices)
    )
    # The tallies have only just started, and would pass for their sums.
    for key in "timeSpent", "pathLength":
        if key in volumes and not volumes[key].any():
            del volumes[key]
    return Geometry(
        vertices=mesh.points,
        face_starts=mesh.faces.starts,
        face_vertices=mesh.faces.ids,
        face_volumes=mesh.face_volumes,
        volume_kinds=mesh.cell_kinds,
        volume_vertex_starts=mesh.cell_vertices.starts,
        volume_vertices=mesh.cell_vertices.ids,
        volume_face_starts=mesh.cell_faces.starts,
        volume_faces=mesh.cell_faces.ids,
        volume_properties=volumes,
        vertex_properties=vertices,
    )


class Recorder:
    """Knows the `layout` of a result, and reads its rows."""

    def __init__(
        self,
        model: ir.Model,
        engine: Engine,
        selections: Sequence[ir.Selection],
        options: Options,
        is_spatial: bool,
    ) -> None:
        """With `is_spatial`, the layout has the particles and the mesh as well."""
        self._engine = engine
        self._variables = selection.resolve(selections, engine)
        self._properties = self._property_series(model, options)
        self.layout = Layout((*self._variables.values(), *self._properties))
        if is_spatial and model.worlds:
            self.layout = self._spatial_layout(model)

    def read(self) -> tuple[list[NDArray[np.float64]], NDArray[np.bool_]]:
        """The present values of each series, and which particles are alive."""
        engine, ids = self._engine, self.layout.particle_ids
        parts = [engine.get(variable, each.elements) for variable, each in self._variables.items()]
        parts += [self._present_values(series) for series in self._properties]
        alive = _world_of(engine).particles.is_alive(ids) if len(ids) else np.empty(0, np.bool_)
        return parts, np.asarray(alive)

    @property
    def columns(self) -> list[tuple[ir.Variable, int, Offsets | None]] | None:
        """For an engine that reads rows by itself. None if they have properties as well."""
        variables = self._variables.items()
        return (
            None if self._properties else [(v, each.size, each.elements) for v, each in variables]
        )

    def warn_of_absent_properties(self) -> None:
        """A handler may make a property at any time, so a wrong key shows only at the end."""
        for series in self._properties:
            known = self._owners(series.domain).property_names()
            if series.key not in known:
                hint = suggestion(series.key, known, f"{series.domain} properties")
                message = f'No {series.domain} had the property "{series.key}". {hint}'
                warnings.warn(message, PyretqssWarning, stacklevel=1)

    def _spatial_layout(self, model: ir.Model) -> Layout:
        def columns_of(variable: ir.Variable, elements: Offsets) -> Offsets:
            if variable not in self._variables:
                return np.full_like(elements, -1)
            return self.layout.columns(self._variables[variable], elements)

        world = _world_of(self._engine)
        count = len(world.particles.ids)
        columns = particles.position_columns(model, self._engine, count, columns_of)
        return with_particles(self.layout, columns, geometry_of(world))

    def _property_series(self, model: ir.Model, options: Options) -> list[Series]:
        wanted: list[tuple[Domain, str]] = [("volume", key) for key in options.volume_properties]
        wanted += [("vertex", key) for key in options.vertex_properties]
        if wanted and not model.worlds:
            raise ModelError(f"{model.name} has no mesh, so it has no properties to record.")
        return [
            Series.of_property(domain, key, self._owners(domain).column(key).shape)
            for domain, key in dict.fromkeys(wanted)
        ]

    def _owners(self, domain: Domain | None) -> Volumes | Vertices:
        world = _world_of(self._engine)
        return world.volumes if domain == "volume" else world.vertices

    def _present_values(self, series: Series) -> NDArray[np.float64]:
        values = self._owners(series.domain).column(series.key)
        if values.shape != series.shape:
            raise ModelError(
                f'The {series.domain} property "{series.key}" changed its length during the run. '
                "To record it, give it a value of its full length at the start."
            )
        return values.ravel()

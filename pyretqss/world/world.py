"""The `World` of the Python API."""

from __future__ import annotations

import functools
import operator
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyretqss.base.threads import Turns
from pyretqss.errors import ModelError, SimulationError
from pyretqss.meshes.built import topology_of
from pyretqss.meshes.topology import Topology
from pyretqss.native import ffi, lib
from pyretqss.queries import QUERIES
from pyretqss.queries.methods import Queries
from pyretqss.queries.schema import Query
from pyretqss.world import columns
from pyretqss.world.calls import call_on_arrays
from pyretqss.world.host import Host


class World(Queries):
    """A mesh with particles and properties, and every query on them.

        world = World("room.vtk", particles=100)
        ids = world.particles.ids
        world.particles.place(ids, world.volumes.random_point(0, stream=ids), [1, 0, 0])
        counts = world.volumes.count_particles_inside(world.volumes.ids)

    Each query takes scalars, or arrays that broadcast; a vector's last axis is x, y, z. `mesh` is
    a file in any format, or a mesh object. The particles are in volume 0 until they are placed,
    unless a start file does that. Nothing moves them: `Simulation.world` is the world of a run.
    """

    def __init__(
        self,
        mesh: object = None,
        *,
        particles: int = 0,
        start_file: str | os.PathLike[str] | None = None,
        seed: int = 0,
    ) -> None:
        self._host: Host | None = Host()
        self._turns = Turns()  # even a query that reads fills caches
        context = new_context(operator.index(seed) % 2**64, self._host)
        self._context: Callable[[], Any] = lambda: context
        self._changed: Callable[[], object] = lambda: None
        if mesh is not None:
            self._set_up("geometry_setUp", _mesh_file(mesh))
        self._add_particles(particles, start_file)

    @classmethod
    def box(
        cls,
        cells: ArrayLike,
        size: ArrayLike | None = None,
        *,
        particles: int = 0,
        start_file: str | os.PathLike[str] | None = None,
        seed: int = 0,
    ) -> World:
        """A box from the origin with `cells` along x, y and z: of unit cubes, or `size` in all."""
        size = cells if size is None else size
        if np.shape(cells) != (3,) or np.shape(size) not in ((), (3,)):
            raise ModelError("a box needs three numbers of cells, and one size or three")
        world = cls(seed=seed)
        world._set_up("world_setUp", "", *np.asarray(cells), np.broadcast_to(size, 3), 0, "", 0)
        world._add_particles(particles, start_file)
        return world

    @classmethod
    def of(
        cls, context: Any, changed: Callable[[], object] = lambda: None, turns: Turns | None = None
    ) -> World:
        """A view of an engine's world, which calls `changed` after each query that writes.

        `context` is an `rq_context *`, or a function that gives it for the present instant.
        """
        world = cls.__new__(cls)
        world._host, world._turns = None, turns or Turns()
        world._context = (lambda: context) if isinstance(context, ffi.CData) else context
        world._changed = changed
        return world

    @property
    def time(self) -> float:
        """The model's time; 0 outside a run."""
        with self._turns:
            return float(self._context().time)

    @functools.cached_property
    def mesh(self) -> Topology:
        """The mesh as arrays."""
        with self._turns:
            mesh = lib.rq_world_mesh(self._context().world)
            if not mesh:
                raise SimulationError("this world has no mesh")
            return topology_of(mesh)

    @property
    def particles(self) -> columns.Particles:
        return columns.Particles(self)

    @property
    def volumes(self) -> columns.Volumes:
        return columns.Volumes(self)

    @property
    def faces(self) -> columns.Faces:
        return columns.Faces(self)

    @property
    def vertices(self) -> columns.Vertices:
        return columns.Vertices(self)

    def __repr__(self) -> str:
        return f"<World of {len(self.volumes.ids)} volumes and {len(self.particles.ids)} particles>"

    def _query(self, query: Query, arguments: tuple[Any, ...]) -> Any:
        with self._turns:
            context = self._context()
            try:
                return call_on_arrays(context, query, arguments)
            finally:
                # The elements before one that failed have been written too.
                if query.writes:
                    self._changed()
                if self._host:
                    self._host.check()

    def _set_up(self, name: str, *arguments: Any) -> None:
        self._query(QUERIES[name], arguments)

    def _add_particles(self, count: int, start_file: str | os.PathLike[str] | None) -> None:
        if np.ndim(count):
            raise ModelError("`particles` is their number. Give positions to `particles.place`.")
        self._set_up("particle_create", count)
        if start_file is not None:
            if not count:
                raise ModelError("with a start file, say how many `particles` to read from it")
            self._set_up("particle_readStarts", start_file)
            particles, ids = self.particles, self.particles.ids
            particles.place(ids, particles.initial_position(ids), particles.initial_velocity(ids))


def _mesh_file(mesh: Any) -> Any:
    if isinstance(mesh, str | os.PathLike):
        return mesh
    from pyretqss.meshes import native_file

    return native_file(mesh)


def new_context(seed: int, host: Host) -> Any:
    """The context of a new world. Both go when it is no longer referred to."""
    world = lib.rq_world_create(seed, host.native)
    context = lib.rq_context_create(world) if world else ffi.NULL

    def destroy(context: Any) -> None:
        lib.rq_context_destroy(context)
        lib.rq_world_destroy(world)

    if not context:
        destroy(context)
        raise MemoryError
    return ffi.gc(context, destroy)

"""Queries for sources, and for the random motion of particles in a fluid."""

from pyretqss.queries.declarations.walls import MOVES, WALL
from pyretqss.queries.schema import (
    DONE,
    DRAWS,
    PARTICLE,
    POINT,
    STREAM,
    Effect,
    Field,
    Kind,
    Query,
    Resource,
    boolean,
    integer,
    read,
    real,
    text,
    vector,
    write,
)

_TAG = Field("key", Kind.KEY, "A tag or a property; empty for everywhere")
_FLOW = Field("field", Kind.KEY, "Name of the fluid's velocity")
_SPOT = (POINT, vector("normal", "Of unit length, to the side where the point is"))
_MARKED_FACES = (*DRAWS, read(Resource.FACE_PROPERTY, key="key"))
_MOTION = (PARTICLE, vector("position"), vector("velocity"))
_RELAXATION = real("relaxation", "The particle's relaxation time; 0 for a tracer")
_LONGEST = real("longest", "The longest step")


def _reads_field(key: str) -> tuple[Effect, ...]:
    owners = (Resource.VERTEX_PROPERTY, Resource.VOLUME_PROPERTY, Resource.FACE_PROPERTY)
    return tuple(read(owner, key=key) for owner in owners)


DECLARED = (
    Query(
        "geometry_randomPointOn",
        "A point that is uniform over the faces that have a tag, or a property that is not 0. It "
        "lies just inside the mesh, and on either side of an inner face.",
        (STREAM, _TAG),
        _SPOT,
        _MARKED_FACES,
    ),
    Query(
        "geometry_randomPointByFlux",
        "Like `randomPointOn`, but in proportion to the flux of a field into the mesh.",
        (STREAM, _TAG, _FLOW),
        _SPOT,
        (*_MARKED_FACES, *_reads_field("field")),
    ),
    Query(
        "geometry_randomPointWithin",
        "A point that is uniform in the volumes that have a tag, or a property that is not 0.",
        (STREAM, _TAG),
        (POINT,),
        (*DRAWS, read(Resource.VOLUME_PROPERTY, key="key")),
    ),
    Query(
        "geometry_expectBirths",
        "In the set-up: say that particles are born up to a time. A run that lasts until the mesh "
        "is empty goes on at least so long.",
        (real("last"),),
        (DONE,),
        (write(Resource.LIFE),),
    ),
    Query(
        "geometry_countFate",
        "How many particles have had a fate so far: a patch's name, `surface`, `removed`, "
        "`inside` or `stuck`. It goes through all particles.",
        (text("fate"),),
        (integer("count"),),
        (read(Resource.LIFE), read(Resource.LOCATION)),
    ),
    Query(
        "particle_countAlive",
        "How many of the particles with IDs from `first` to `last` are alive, in log time.",
        (integer("first"), integer("last")),
        (integer("count"),),
        (read(Resource.LIFE),),
    ),
    Query(
        "random_emission",
        "A velocity away from a surface by the cosine law, or in any direction if the normal is "
        "zero. At a temperature above 0 it is that of a gas, and otherwise it has the speed.",
        (STREAM, vector("normal"), real("speed"), real("temperature", "In kelvin"), real("mass")),
        (vector("velocity"),),
        DRAWS,
    ),
    Query(
        "particle_diffuse",
        "One Brownian move, exact for its duration, which meets walls as `move` does. Start with "
        "a duration of 0, give the particle the results, and make each move at its middle time.",
        (
            *_MOTION,
            vector("thermal", "The thermal velocity after the last move"),
            real("diffusivity"),
            _RELAXATION,
            real("duration"),
            _LONGEST,
            Field("field", Kind.KEY, "The fluid's velocity, whose inlets reflect; or empty"),
            WALL,
        ),
        (real("nextDuration"), *map(vector, ("newPosition", "newVelocity", "newThermal"))),
        (*MOVES, *_reads_field("field")),
    ),
    Query(
        "particle_gust",
        "The turbulent velocity to add to the fluid's for the next step, and how long that is. "
        "Start with 0 elapsed.",
        (
            *_MOTION,
            vector("eddy", "The state after the last call"),
            real("slip", "The speed relative to the fluid"),
            _RELAXATION,
            real("elapsed", "The duration of the last step"),
            _LONGEST,
            Field("energy", Kind.KEY, "Name of the field k"),
            Field("dissipation", Kind.KEY, "Name of the field epsilon or omega"),
            boolean("isSpecific", "Whether that is omega"),
        ),
        (real("duration"), vector("gust"), vector("newEddy")),
        (
            read(Resource.WALLS),
            read(Resource.LOCATION, "particle"),
            write(Resource.RANDOM, "particle"),
            *_reads_field("energy"),
            *_reads_field("dissipation"),
        ),
    ),
)

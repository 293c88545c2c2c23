"""Queries that choose walls, and find the nearest."""

from pyretqss.queries.schema import (
    DONE,
    FACE,
    KEY,
    PARTICLE,
    POINT,
    VOLUME,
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

WALL = Field(
    "wall", Kind.INTEGER, "Open 1, Reflect 2, Absorb 3, Periodic 4 or Escape 5", "RetQSS.Walls"
)
MOVES = (
    read(Resource.WALLS),
    *(
        write(resource, "particle")
        for resource in (Resource.LOCATION, Resource.PREDICTION, Resource.LIFE, Resource.RANDOM)
    ),
)
_SETS = (write(Resource.WALLS),)
_SETS_BY_KEY = (
    *_SETS,
    read(Resource.FACE_PROPERTY, key="key"),
    read(Resource.VOLUME_PROPERTY, key="key"),
)

DECLARED = (
    Query(
        "face_setWall",
        "Choose what a face does to particles that cross it. Only the surface can be periodic.",
        (FACE, WALL),
        (DONE,),
        _SETS,
    ),
    Query(
        "volume_setWall",
        "Choose what a volume does to particles that enter it. Volume 0 is the whole surface.",
        (VOLUME, WALL),
        (DONE,),
        _SETS,
    ),
    Query(
        "geometry_setWalls",
        "Make walls of the faces and volumes that have a tag, or a property that is not 0.",
        (KEY, WALL),
        (DONE,),
        _SETS_BY_KEY,
    ),
    Query(
        "geometry_setWallsWhere",
        "Make walls of the faces and volumes where a property has a value.",
        (KEY, real("value"), WALL),
        (DONE,),
        _SETS_BY_KEY,
    ),
    Query(
        "geometry_setWallsFacing",
        "Make walls of the faces of the surface whose outward normal has a direction.",
        (vector("direction"), WALL),
        (DONE,),
        _SETS,
    ),
    Query(
        "geometry_usePatches",
        "Let the faces that have no wall yet act by the kind of their patch: `symmetry`, `empty` "
        "and `wedge` reflect, `cyclic` is periodic, `patch` absorbs, and `wall` is never open.",
        (),
        (DONE,),
        (*_SETS, read(Resource.FACE_PROPERTY)),
    ),
    Query(
        "geometry_wallOfLaw",
        "The number that stands for a wall with these properties.",
        (
            *map(real, ("restitution", "friction", "sticking")),
            boolean("diffuse"),
            real("temperature"),
        ),
        (integer("number"),),
        _SETS,
        is_internal=True,
    ),
    Query(
        "geometry_setWallsByNumber",
        "`setWalls` with a number from `wallOfLaw`. An empty name stands for the surface.",
        (text("name"), integer("number")),
        (DONE,),
        (*_SETS, read(Resource.FACE_PROPERTY), read(Resource.VOLUME_PROPERTY)),
        is_internal=True,
    ),
    Query(
        "particle_move",
        "Take a living particle from its position along a displacement, through the faces and "
        "walls on the way, where `wall` holds for the surface. Give the particle the results.",
        (PARTICLE, vector("position"), vector("velocity"), vector("displacement"), WALL),
        (vector("newPosition"), vector("newVelocity")),
        MOVES,
    ),
    Query(
        "geometry_nearestWall",
        "The distance from a point to the nearest wall, the nearest point on it, its unit normal "
        "on the side where particles fly, and its face. Open and periodic faces do not count.",
        (POINT,),
        (real("distance"), vector("nearest"), vector("normal"), FACE),
        (read(Resource.WALLS),),
    ),
)

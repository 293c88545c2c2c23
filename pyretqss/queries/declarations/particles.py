"""Queries on particles."""

from pyretqss.queries.schema import (
    DONE,
    FACE,
    FILE,
    PARTICLE,
    TOUCHES_EVERYTHING,
    VOLUME,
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

_OTHER = integer("other", "ID of another particle")
_POSITION = vector("position")
_VELOCITY = vector("velocity")

_LOCATION = read(Resource.LOCATION, "particle")
_MOTION = read(Resource.MOTION, "particle")
_PREDICTS = (_LOCATION, _MOTION, read(Resource.PREDICTION, "particle"))
_BOTH_MOVE = (_MOTION, read(Resource.MOTION, "other"))
_PLACED = (_LOCATION,)  # `particle_place` sets the initial conditions with the location
_INLINE = "queries/particles.h"

DECLARED = (
    Query("particle_count", "The number of particles.", (), (integer("count"),)),
    Query(
        "particle_nextCrossingTime",
        "When the particle next crosses a face if its motion goes on as it is; 1e20 for never. "
        "The position and velocity matter only under a solver that gives no polynomials.",
        (PARTICLE, _POSITION, _VELOCITY),
        (real("crossingTime"),),
        _PREDICTS,
    ),
    Query(
        "particle_currentVolumeID",
        "The volume that the particle is in. In a crossing handler it is the new one.",
        (PARTICLE,),
        (VOLUME,),
        (_LOCATION,),
        inline=_INLINE,
    ),
    Query(
        "particle_previousVolumeID",
        "The volume that the particle left at its last crossing.",
        (PARTICLE,),
        (VOLUME,),
        (_LOCATION,),
        inline=_INLINE,
    ),
    Query(
        "particle_nextVolumeID",
        "The volume beyond the next face on the particle's path; the current one if there is none.",
        (PARTICLE,),
        (VOLUME,),
        _PREDICTS,
    ),
    Query(
        "particle_relocate",
        "Assign the particle to the volume that holds a point, and clear its crossed face. "
        "It moves nothing. On a face, the velocity decides the side.",
        (PARTICLE, _POSITION, _VELOCITY),
        (VOLUME,),
        (write(Resource.LOCATION, "particle"), write(Resource.PREDICTION, "particle")),
    ),
    Query(
        "particle_kill",
        "Hide the particle from particle neighbourhoods. It still counts as inside its volume.",
        (PARTICLE,),
        (DONE,),
        (write(Resource.LIFE, "particle"),),
    ),
    Query(
        "particle_revive",
        "Undo `kill`.",
        (PARTICLE,),
        (DONE,),
        (write(Resource.LIFE, "particle"),),
    ),
    Query(
        "particle_release",
        "Like `revive`, but as a new particle: the fate of the one before it stays counted.",
        (PARTICLE,),
        (DONE,),
        (write(Resource.LIFE, "particle"),),
    ),
    Query(
        "particle_isAlive",
        "Whether the particle is alive.",
        (PARTICLE,),
        (boolean("alive"),),
        (read(Resource.LIFE, "particle"),),
        inline=_INLINE,
    ),
    Query(
        "particle_crossedFaceID",
        "The face that the particle crossed last; 0 if it has crossed none since it was located.",
        (PARTICLE,),
        (FACE,),
        (_LOCATION,),
        inline=_INLINE,
    ),
    Query(
        "particle_crossedFaceCentroid",
        "The centroid of the face crossed last.",
        (PARTICLE,),
        (vector("centroid"),),
        (_LOCATION,),
    ),
    Query(
        "particle_crossedFaceNormal",
        "The unit normal of the face crossed last, out of the cell just left. "
        "Coming in from volume 0, it still points out of the mesh.",
        (PARTICLE,),
        (vector("normal"),),
        (_LOCATION,),
    ),
    Query(
        "particle_checkPosition",
        "Whether the particle's position is in or on its volume.",
        (PARTICLE,),
        (boolean("isInside"),),
        (_LOCATION, _MOTION),
    ),
    Query(
        "particle_currentPosition",
        "Where the particle is now.",
        (PARTICLE,),
        (_POSITION,),
        (_MOTION,),
    ),
    Query(
        "particle_currentVelocity",
        "The particle's velocity now.",
        (PARTICLE,),
        (_VELOCITY,),
        (_MOTION,),
    ),
    Query(
        "particle_initialPosition",
        "Where the particle was set up or placed, or else where it started.",
        (PARTICLE,),
        (_POSITION,),
        _PLACED,
    ),
    Query(
        "particle_initialVelocity",
        "The velocity that it had there.",
        (PARTICLE,),
        (_VELOCITY,),
        _PLACED,
    ),
    Query(
        "particle_reflectiveBounce",
        "The particle's velocity, mirrored in the face crossed last. It changes nothing.",
        (PARTICLE,),
        (_VELOCITY,),
        (_LOCATION, _MOTION),
    ),
    Query(
        "particle_reflectiveBounceWithSpeed",
        "The mirrored velocity, rescaled to a speed if that is above 0.",
        (PARTICLE, real("speed")),
        (_VELOCITY,),
        (_LOCATION, _MOTION),
    ),
    Query(
        "particle_oppositePosition",
        "Just after the particle left the mesh: where a ray against the crossed face's normal "
        "meets another face of the surface.",
        (PARTICLE,),
        (_POSITION,),
        (_LOCATION, _MOTION),
    ),
    Query(
        "particle_squaredDistanceBetween",
        "The square of the distance between two particles.",
        (PARTICLE, _OTHER),
        (real("squaredDistance"),),
        _BOTH_MOVE,
    ),
    Query(
        "particle_angleBetween",
        "The angle in radians between the particle's velocity and the vector from it to the "
        "other; 0 if either is zero.",
        (PARTICLE, _OTHER),
        (real("angle"),),
        _BOTH_MOVE,
    ),
    Query(
        "particle_dumpInitialConditions",
        "Write the particle's initial `x y z vx vy vz` as a start file.",
        (PARTICLE, FILE),
        (DONE,),
        TOUCHES_EVERYTHING,
    ),
    Query(
        "particle_dumpAllInitialConditions",
        "Write the initial conditions of all particles as a start file.",
        (FILE,),
        (DONE,),
        TOUCHES_EVERYTHING,
    ),
    Query(
        "particle_dumpAllCurrentValues",
        "Write two lines a particle: its position, then its velocity.",
        (text("pattern", "Path of the file, with %d wherever the number goes"), integer("number")),
        (DONE,),
        TOUCHES_EVERYTHING,
    ),
)

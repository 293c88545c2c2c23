"""Queries on pairs of particles that meet."""

from pyretqss.queries.schema import (
    DONE,
    INDEX,
    PARTICLE,
    Field,
    Kind,
    Query,
    Resource,
    boolean,
    integer,
    read,
    real,
    write,
)

_NAME = Field("key", Kind.KEY, "Name of the kind of pair")
_OTHER = integer("other", "ID of a partner")
_STATE = integer("index", "From 1 to 8")
_RADIUS = real("radius")
_OWN = (read(Resource.SURROUNDINGS, "particle"),)
# The sets of pairs are shared, so no two threads may join them at once.
_JOINS = (write(Resource.PREDICTION, "particle"), write(Resource.SURROUNDINGS))
_HOLDS = (boolean("holds"),)

DECLARED = (
    Query(
        "pair_watch",
        "From now on, it is an event when the particle and another with that key come within a "
        "distance, or leave it. Where their distances differ, the mean counts.",
        (
            _NAME,
            PARTICLE,
            real("distance"),
            boolean("keepsLog", "Whether results list the meetings"),
        ),
        (DONE,),
        _JOINS,
    ),
    Query(
        "pair_makeSphere",
        "From now on, the particle meets walls with its surface.",
        (PARTICLE, _RADIUS),
        (DONE,),
        _JOINS,
    ),
    Query(
        "pair_collide",
        "Like `makeSphere`, and it collides with the others that do. Of two restitutions, the "
        "lower counts.",
        (PARTICLE, _RADIUS, real("mass"), real("restitution")),
        (DONE,),
        _JOINS,
    ),
    Query(
        "pair_entered",
        "As the condition of a `when`: a partner has just come within the distance.",
        (_NAME, PARTICLE),
        _HOLDS,
        _OWN,
    ),
    Query(
        "pair_left",
        "As the condition of a `when`: a partner has just left the distance, or been removed.",
        (_NAME, PARTICLE),
        _HOLDS,
        _OWN,
    ),
    Query(
        "pair_collided",
        "As the condition of a `when`: the sphere has just collided with another.",
        (PARTICLE,),
        _HOLDS,
        _OWN,
    ),
    Query(
        "pair_partner",
        "In such a `when`, the other particle.",
        (PARTICLE,),
        (_OTHER,),
        _OWN,
    ),
    Query(
        "pair_count",
        "The number of partners that are within the distance.",
        (_NAME, PARTICLE),
        (integer("count"),),
        _OWN,
    ),
    Query(
        "pair_member", "One of those, in order of ID.", (_NAME, PARTICLE, INDEX), (_OTHER,), _OWN
    ),
    Query(
        "pair_since",
        "When the present meeting of two began.",
        (_NAME, PARTICLE, _OTHER),
        (real("start"),),
        _OWN,
    ),
    Query(
        "pair_getState",
        "A number that two share while they are within the distance. It starts as 0.",
        (_NAME, PARTICLE, _OTHER, _STATE),
        (real("value"),),
        _OWN,
    ),
    Query(
        "pair_setState",
        "Set such a number.",
        (_NAME, PARTICLE, _OTHER, _STATE, real("value")),
        (real("stored", "The value again"),),
        (write(Resource.SURROUNDINGS, "particle"), write(Resource.SURROUNDINGS, "other")),
    ),
)

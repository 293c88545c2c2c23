"""Queries on the volumes near a volume, and on the particles near a particle."""

from pyretqss.queries.schema import (
    DONE,
    FILE,
    INDEX,
    KEY,
    PARTICLE,
    TOUCHES_EVERYTHING,
    VOLUME,
    Field,
    Kind,
    Query,
    Resource,
    boolean,
    integer,
    read,
    real,
    vector,
    write,
)

_INLINE = "queries/gathered.h"
_COUNT = integer("count")
_RADIUS = real("radius")
_WITHIN = (PARTICLE, _RADIUS, boolean("periodic", "Whether distances reach through periodic walls"))
_KERNEL = Field("kernel", Kind.KERNEL, "Name of a function")
_TOTAL = vector("total")
_A, _B = real("a"), real("b")

_RULE = read(Resource.RULE)
_SETS_RULE = (write(Resource.RULE),)
_MOTION = read(Resource.MOTION)
_BY_RULE = (_RULE, read(Resource.LOCATION), read(Resource.LIFE))
_AROUND = read(Resource.SURROUNDINGS, "particle")
_BY_DISTANCE = (_AROUND, _MOTION, read(Resource.LIFE), read(Resource.WALLS))
_GATHERS = write(Resource.GATHERED)
_GATHERED = read(Resource.GATHERED)

_OF_VOLUMES = (
    Query(
        "volumeNeighborhood_toDefault",
        "From now on, neighbours share a face. A cell on the surface also has volume 0.",
        (),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_toVertexSharing",
        "From now on, neighbours share a vertex.",
        (),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_toRadial",
        "From now on, a volume's list is itself, then the cells within a radius of its centroid "
        "that can be reached through such cells, nearest first.",
        (_RADIUS,),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_toPeriodicRadial",
        "Like `toRadial`, also reaching from each face of the surface to the opposite one.",
        (_RADIUS,),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_toFile",
        "From now on, neighbours are as a file lists them: on each line a volume's ID, then those "
        "of its neighbours.",
        (FILE,),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_precomputeAll",
        "Make every volume's list now, and not when it is first read.",
        (),
        (DONE,),
        _SETS_RULE,
    ),
    Query(
        "volumeNeighborhood_countVolumes",
        "The length of the volume's list of neighbours.",
        (VOLUME,),
        (_COUNT,),
        (_RULE,),
    ),
    Query(
        "volumeNeighborhood_neighborID",
        "One of the volumes in the list.",
        (VOLUME, INDEX),
        (integer("neighbor", "ID of a volume"),),
        (_RULE,),
    ),
    Query(
        "volumeNeighborhood_getNeighborProperty",
        "The first number of a property of one of the volumes in the list.",
        (VOLUME, INDEX, KEY),
        (real("value"),),
        (_RULE, read(Resource.VOLUME_PROPERTY, key="key")),
    ),
    Query(
        "volumeNeighborhood_setProperty",
        "Set a property of every volume in the list.",
        (VOLUME, KEY, real("value")),
        (real("stored", "The value again"),),
        (_RULE, write(Resource.VOLUME_PROPERTY, key="key")),
    ),
)

_OF_PARTICLES = (
    Query(
        "particleNeighborhood_countParticles",
        "The number of neighbours: the other living particles in the particle's cell and in the "
        "cells of that cell's list, at any distance.",
        (PARTICLE,),
        (_COUNT,),
        _BY_RULE,
    ),
    Query(
        "particleNeighborhood_averagePosition",
        "The number of neighbours and their mean position, with no periodic correction.",
        (PARTICLE,),
        (_COUNT, vector("position")),
        (*_BY_RULE, _MOTION),
    ),
    Query(
        "particleNeighborhood_averageVelocity",
        "The number of neighbours and their mean velocity.",
        (PARTICLE,),
        (_COUNT, vector("velocity")),
        (*_BY_RULE, _MOTION),
    ),
    Query(
        "particleNeighborhood_repulsiveDirection",
        "The number of neighbours, and the sum of the unit vectors from each to the particle, "
        "scaled to length 1.",
        (PARTICLE,),
        (_COUNT, vector("direction")),
        (*_BY_RULE, _MOTION),
    ),
    Query(
        "particleNeighborhood_countWithin",
        "The number of other living particles at most a radius away, whatever the cells.",
        _WITHIN,
        (_COUNT,),
        _BY_DISTANCE,
    ),
    Query(
        "particleNeighborhood_averagesWithin",
        "Of the particles within a radius: their number, the mean of the shortest vectors to "
        "them, their mean velocity, and the repulsive direction.",
        _WITHIN,
        (_COUNT, vector("offset"), vector("velocity"), vector("direction")),
        _BY_DISTANCE,
    ),
)

_WITH_KERNELS = tuple(
    Query(
        f"particleNeighborhood_{name}",
        summary,
        inputs,
        outputs,
        TOUCHES_EVERYTHING + (_AROUND,) * (_RADIUS in inputs),
    )
    for name, summary, inputs, outputs in (
        (
            "forEachParticle",
            "Call a kernel for each neighbour. Gives how many calls answered true, and the sum "
            "of their vectors.",
            (PARTICLE, _KERNEL),
            (_COUNT, _TOTAL),
        ),
        (
            "forEachParticle_1",
            "Like `forEachParticle`, passing one real to the kernel.",
            (PARTICLE, _KERNEL, _A),
            (_COUNT, _TOTAL),
        ),
        (
            "forEachParticle_2",
            "Like `forEachParticle`, passing two reals to the kernel.",
            (PARTICLE, _KERNEL, _A, _B),
            (_COUNT, _TOTAL),
        ),
        (
            "forEachWithin",
            "Like `forEachParticle_2`, for the particles within a radius.",
            (*_WITHIN, _KERNEL, _A, _B),
            (_COUNT, _TOTAL),
        ),
        (
            "evaluate_1",
            "Call a kernel once, with all the neighbours and one real.",
            (PARTICLE, _KERNEL, _A),
            (vector("result"),),
        ),
    )
)

_GATHERING = (
    Query(
        "particleNeighborhood_gather",
        "List the particle's neighbours for the `gathered` queries, and give their number. The "
        "list lasts until the next `gather`, or the end of the handler or function.",
        (PARTICLE,),
        (_COUNT,),
        (*_BY_RULE, _MOTION, _GATHERS),
    ),
    Query(
        "particleNeighborhood_gatherWithin",
        "Like `gather`, for the particles within a radius, in order of ID.",
        _WITHIN,
        (_COUNT,),
        (*_BY_DISTANCE, _GATHERS),
        _INLINE,
    ),
    *(
        Query(f"particleNeighborhood_{name}", summary, (INDEX,), (output,), effects, _INLINE)
        for name, summary, output, effects in (
            ("gatheredID", "One of the gathered particles.", PARTICLE, (_GATHERED,)),
            (
                "gatheredOffset",
                "The shortest vector to a gathered particle, through periodic walls if need be.",
                vector("offset"),
                (_GATHERED, _MOTION),
            ),
            (
                "gatheredPosition",
                "Where a gathered particle is.",
                vector("position"),
                (_GATHERED, _MOTION),
            ),
            (
                "gatheredVelocity",
                "The velocity of a gathered particle.",
                vector("velocity"),
                (_GATHERED, _MOTION),
            ),
            (
                "gatheredVolumeID",
                "The volume that a gathered particle is in.",
                VOLUME,
                (_GATHERED, read(Resource.LOCATION)),
            ),
        )
    ),
    *(
        Query(name, summary, (), (DONE,), (_GATHERS,), _INLINE, is_internal=True)
        for name, summary in (
            (
                "particleNeighborhood_suspend",
                "Put the gathered list aside, so that loops over neighbours can nest.",
            ),
            ("particleNeighborhood_resume", "Bring back the list that `suspend` put aside."),
        )
    ),
)

DECLARED = (*_OF_VOLUMES, *_OF_PARTICLES, *_WITH_KERNELS, *_GATHERING)

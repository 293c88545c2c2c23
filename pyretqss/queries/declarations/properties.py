"""Properties: named lists of reals on particles, volumes, faces and vertices."""

from pyretqss.queries.schema import (
    DONE,
    FACE,
    INDEX,
    KEY,
    PARTICLE,
    VERTEX,
    VOLUME,
    Field,
    Query,
    Resource,
    add,
    boolean,
    read,
    real,
    vector,
    write,
)

_INLINE = "fields/properties.h"
_VALUE = real("value")
_VALUES = vector("value")
_STORED = real("stored", "The value again")


def _of(owner: Field, resource: Resource) -> list[Query]:
    reads, writes, adds = ((access(resource, owner.name, "key"),) for access in (read, write, add))
    rows = (
        ("hasProperty", f"Whether the {owner.name} has a property.", (), boolean("has"), reads),
        ("getProperty", "The first number of a property.", (), _VALUE, reads),
        (
            "getPropertyVector",
            "The first three numbers of a property, padded with its first.",
            (),
            _VALUES,
            reads,
        ),
        ("setProperty", "Set a property to one number.", (_VALUE,), _STORED, writes),
        ("setPropertyVector", "Set a property to three numbers.", (_VALUES,), DONE, writes),
        (
            "addProperty",
            "Add to the first number of a property, which starts at 0 if it is missing.",
            (real("amount"),),
            DONE,
            adds,
        ),
        (
            "addPropertyVector",
            "Add to three numbers of a property, which start at 0 if it is missing.",
            (vector("amount"),),
            DONE,
            adds,
        ),
    )
    return [
        Query(f"{owner.name}_{name}", summary, (owner, KEY, *more), (output,), effects, _INLINE)
        for name, summary, more, output, effects in rows
    ]


DECLARED = (
    *_of(PARTICLE, Resource.PARTICLE_PROPERTY),
    *_of(VOLUME, Resource.VOLUME_PROPERTY),
    *_of(FACE, Resource.FACE_PROPERTY),
    *_of(VERTEX, Resource.VERTEX_PROPERTY),
    Query(
        "volume_getVertexProperty",
        "The first number of a property of one of the volume's vertices.",
        (VOLUME, INDEX, KEY),
        (_VALUE,),
        (read(Resource.VERTEX_PROPERTY, key="key"),),
        _INLINE,
    ),
    Query(
        "volume_setVertexProperty",
        "Set a property of one of the volume's vertices.",
        (VOLUME, INDEX, KEY, _VALUE),
        (_STORED,),
        (write(Resource.VERTEX_PROPERTY, key="key"),),
        _INLINE,
    ),
    Query(
        "volume_addVertexProperty",
        "Add to a property of one of the volume's vertices.",
        (VOLUME, INDEX, KEY, real("amount")),
        (DONE,),
        (add(Resource.VERTEX_PROPERTY, key="key"),),
        _INLINE,
    ),
)

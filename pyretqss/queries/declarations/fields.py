"""Queries that treat a vertex property as a field over the cells."""

from pyretqss.queries.schema import (
    DONE,
    KEY,
    POINT,
    VOLUME,
    Query,
    Resource,
    Series,
    add,
    read,
    real,
    vector,
    write,
)

_INLINE = "fields/fields.h"
_READS = (read(Resource.VERTEX_PROPERTY, key="key"),)
_ADDS = (add(Resource.VERTEX_PROPERTY, key="key"),)
_WRITES = (write(Resource.VERTEX_PROPERTY, key="key"),)
_SERIES = Series("rq_field_find_piece")

DECLARED = (
    Query(
        "volume_interpolate",
        "A vertex property at a point in the volume, exact if it is linear. 0 in volume 0.",
        (VOLUME, KEY, POINT),
        (real("value"),),
        _READS,
        _INLINE,
        series=_SERIES,
    ),
    Query(
        "volume_interpolateVector",
        "Like `interpolate`, for three numbers.",
        (VOLUME, KEY, POINT),
        (vector("value"),),
        _READS,
        _INLINE,
        series=_SERIES,
    ),
    Query(
        "volume_deposit",
        "Share an amount at a point among the volume's vertices, with the weights of "
        "`interpolate`, adding to their property. In volume 0 it does nothing.",
        (VOLUME, KEY, POINT, real("amount")),
        (DONE,),
        _ADDS,
        _INLINE,
    ),
    Query(
        "volume_depositVector",
        "Like `deposit`, for three numbers.",
        (VOLUME, KEY, POINT, vector("amount")),
        (DONE,),
        _ADDS,
    ),
    Query(
        "geometry_fillField",
        "Set a property of every vertex to one number.",
        (KEY, real("value")),
        (DONE,),
        _WRITES,
    ),
    Query(
        "geometry_fillFieldVector",
        "Set a property of every vertex to three numbers.",
        (KEY, vector("value")),
        (DONE,),
        _WRITES,
    ),
)

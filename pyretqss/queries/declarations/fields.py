"""Queries that treat a property of vertices or of cells as a field."""

from pyretqss.queries.schema import (
    DONE,
    KEY,
    POINT,
    VOLUME,
    Query,
    Resource,
    Series,
    add,
    boolean,
    read,
    real,
    text,
    vector,
    write,
)

_INLINE = "fields/fields.h"
_HOLDERS = (Resource.VERTEX_PROPERTY, Resource.VOLUME_PROPERTY, Resource.FACE_PROPERTY)
_READS = tuple(read(holder, key="key") for holder in _HOLDERS)
_INSTANT = real("instant", "The model's time")
_ADDS = (add(Resource.VERTEX_PROPERTY, key="key"),)
_WRITES = (write(Resource.VERTEX_PROPERTY, key="key"),)
_SERIES = Series("rq_field_find_piece")
_SERIES_AT = Series("rq_field_find_piece_at", time="instant")

DECLARED = (
    Query(
        "volume_interpolate",
        "A property of vertices or of cells, at a point in the volume. 0 in volume 0.",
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
        "volume_interpolateAt",
        "Like `interpolate`, for a field that may change with time.",
        (VOLUME, KEY, POINT, _INSTANT),
        (real("value"),),
        _READS,
        series=_SERIES_AT,
    ),
    Query(
        "volume_interpolateVectorAt",
        "Like `interpolateAt`, for three numbers.",
        (VOLUME, KEY, POINT, _INSTANT),
        (vector("value"),),
        _READS,
        series=_SERIES_AT,
    ),
    Query(
        "volume_deposit",
        "Share an amount at a point among the volume's vertices, with the weights of "
        "a vertex field, adding to their property. In volume 0 it does nothing.",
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
        "geometry_readField",
        "Take a field from a file with a grid of its own, or from a time series. In a model, "
        "declare a `Field`, which also advances it.",
        (
            KEY,
            text("file", "A mesh or a series; if empty, the world's"),
            text("name", "Of the field in the file; if empty, the key"),
            boolean("isTransient", "Linear in time between the frames; else the last one"),
            real("start", "The time of the series at the model's time 0"),
        ),
        (DONE,),
        _WRITES,
    ),
    Query(
        "geometry_advanceField",
        "Load the two frames of a series that a time lies between, and tell when to do so next.",
        (KEY, _INSTANT),
        (real("next"),),
        _WRITES,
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

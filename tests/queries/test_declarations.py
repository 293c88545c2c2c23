import collections
import keyword

import pytest

from pyretqss.queries import QUERIES
from pyretqss.queries.declarations import declared
from pyretqss.queries.generate import ROOT, stale_files
from pyretqss.queries.schema import Kind, Resource

# What classic models call, with the number of reals or strings that each takes and gives.
CLASSIC = {
    "geometry_": "setUp:1:1 gridSetUp:4:1 countVolumes:0:1 countVertices:0:1 countFaces:0:1 "
    "randomVolumeID:0:1 dumpSurface:1:1 dumpVolume:2:1 dumpStats:1:1",
    "particle_": "nextCrossingTime:7:1 currentVolumeID:1:1 previousVolumeID:1:1 nextVolumeID:1:1 "
    "relocate:7:1 kill:1:1 isAlive:1:1 crossedFaceID:1:1 checkPosition:1:1 angleBetween:2:1 "
    "squaredDistanceBetween:2:1 dumpInitialConditions:2:1 dumpAllInitialConditions:1:1 "
    "dumpAllCurrentValues:2:1 crossedFaceCentroid:1:3 crossedFaceNormal:1:3 currentPosition:1:3 "
    "currentVelocity:1:3 initialPosition:1:3 initialVelocity:1:3 reflectiveBounce:1:3 "
    "reflectiveBounceWithSpeed:2:3 oppositePosition:1:3",
    "face_": "primaryVolumeID:1:1 isOnBoundary:1:1 isNormalTo:4:1 oppositeFaceID:1:1 "
    "oppositeVolumeID:1:1 normal:1:3 centroid:1:3",
    "volume_": "countParticlesInside:1:1 IDOfParticleInside:2:1 capacity:1:1 countVertices:1:1 "
    "countFaces:1:1 vertexID:2:1 faceID:2:1 getVertexProperty:3:1 setVertexProperty:4:1 "
    "isOnBoundary:1:1 distanceToPoint:4:1 adjacentVolumeID:7:1 centroid:1:3 vertexCoordinates:2:3 "
    "randomPoint:1:3 rayIntersection:7:3",
    "vertex_": "coordinates:1:3 hasProperty:2:1 getProperty:2:1 getPropertyVector:2:3 "
    "setProperty:3:1 setPropertyVector:5:1",
    "": "random:2:1 random_normal:2:1 random_lognormal:2:1 random_reseed:1:1 modulus:2:1 div:2:1 "
    "max2:2:1 min2:2:1 vectorWithNorm:4:3 randomVector:0:3 randomVectorWithNorm:1:3 "
    "retQSS_fail:0:1",
}


def test_the_generated_files_are_up_to_date():
    stale = [str(path.relative_to(ROOT)) for path in stale_files()]
    assert not stale, "run `python -m pyretqss.queries`"


def test_classic_calls_have_their_classic_shapes():
    for prefix, calls in CLASSIC.items():
        for name, takes, gives in (call.split(":") for call in calls.split()):
            query = QUERIES[prefix + name]
            inputs = query.inputs[query.is_random :]
            assert sum(field.kind.width for field in inputs) == int(takes), query.name
            assert sum(field.kind.width for field in query.outputs) == int(gives), query.name


@pytest.mark.parametrize("spelling", ["name", "member", "method"])
def test_no_two_queries_are_spelled_alike(spelling):
    counts = collections.Counter((query.category, getattr(query, spelling)) for query in declared())
    assert [name for name, count in counts.items() if count > 1] == []


def test_declarations_are_consistent():
    for query in QUERIES.values():
        kinds = {field.name: field.kind for field in (*query.inputs, *query.outputs)}
        assert len(kinds) == len(query.inputs) + len(query.outputs), query.name
        assert not any(keyword.iskeyword(name) or name in ("world", "context") for name in kinds)
        assert query.outputs and query.description.endswith("."), query.name
        for effect in query.effects:
            assert effect.owner is None or kinds[effect.owner] is Kind.INTEGER, query.name
            assert effect.key is None or kinds[effect.key] is Kind.KEY, query.name
        draws = any(e.resource is Resource.RANDOM and e.owner for e in query.effects)
        assert draws == query.is_random or query.inputs[0].name == "particle", query.name

"""What the declaration of a query says.

In C a query is `symbol(rq_context *context, inputs..., outputs...)`. A first output that is a
scalar is returned, and the others are written through pointers. On a failure it records the cause
in `context->error` and gives zeros.
"""

import enum
import re
from dataclasses import dataclass


class Kind(enum.Enum):
    """The type of an input or output. Each value is its C type."""

    INTEGER = "int32_t"
    REAL = "double"
    BOOLEAN = "bool"
    VECTOR = "double[3]"
    TEXT = "const char *"
    KEY = "rq_key"  # a property's name, which callers intern
    KERNEL = "rq_kernel"  # a user's C function

    @property
    def is_pointer(self) -> bool:
        """Whether a flat call passes it beside the numbers."""
        return self in (Kind.TEXT, Kind.KEY, Kind.KERNEL)

    @property
    def width(self) -> int:
        """How many flat arguments or results stand for it."""
        return 3 if self is Kind.VECTOR else 1


class Resource(enum.Enum):
    """A part of a world that can change while a model runs."""

    LOCATION = enum.auto()  # a particle's volume, previous volume and crossed face
    MOTION = enum.auto()  # its position and velocity, which vary between events too
    PREDICTION = enum.auto()  # its next crossing
    LIFE = enum.auto()  # whether it is alive
    RANDOM = enum.auto()  # a stream; stream -1 is that of the particle whose handler runs
    PARTICLE_PROPERTY = enum.auto()
    VOLUME_PROPERTY = enum.auto()
    FACE_PROPERTY = enum.auto()
    VERTEX_PROPERTY = enum.auto()
    RULE = enum.auto()  # the neighbourhood rule
    WALLS = enum.auto()
    GATHERED = enum.auto()  # the context's own list of neighbours: private to a thread
    EVERYTHING = enum.auto()  # set-up, files and a user's C
    SURROUNDINGS = enum.auto()  # who is within a distance of a particle, and its pairs


class Mode(enum.Enum):
    READ = enum.auto()
    WRITE = enum.auto()
    ADD = enum.auto()  # through rq_context_add, so that threads may share it


@dataclass(frozen=True)
class Effect:
    """`owner` and `key` name the inputs that hold the object's ID and the property's name.

    None stands for any object, or any property.
    """

    access: Mode
    resource: Resource
    owner: str | None = None
    key: str | None = None


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    description: str = ""
    modelica_type: str = ""  # an enumeration that stands for an INTEGER there


class Category(enum.Enum):
    """A group of queries: the prefix of their names, their Modelica package, and its summary."""

    GEOMETRY = "geometry", "Geometry", "The mesh as a whole"
    PARTICLES = "particle", "Particles", "Where particles are, and what they have crossed"
    VOLUMES = "volume", "Volumes", "The cells of the mesh, and volume 0 outside it"
    FACES = "face", "Faces", "The faces between volumes"
    VERTICES = "vertex", "Vertices", "The corners of the cells"
    VOLUME_NEIGHBORHOODS = "volumeNeighborhood", "VolumeNeighborhoods", "The volumes near a volume"
    PARTICLE_NEIGHBORHOODS = (
        "particleNeighborhood",
        "ParticleNeighborhoods",
        "The particles near a particle",
    )
    PAIRS = "pair", "Pairs", "Exact meetings and collisions of particles, on the compiled engine"
    RANDOM = "random", "Random", "Random numbers that every backend repeats from the same seed"
    UTILITIES = "", "Utilities", "Small helpers"

    def __init__(self, prefix: str, package: str, description: str) -> None:
        self.prefix = prefix
        self.package = package
        self.description = description

    @property
    def attribute(self) -> str:
        """Its name on a Python `World`."""
        return self.name.lower()


@dataclass(frozen=True)
class Series:
    """How a query gives its own Taylor series along a path, as clib/src/fields/series.h describes.

    In C it is `finder(context, name, &piece, other inputs..., width, place)`. The width is that of
    the output. The place is the input `point`, and then the input `time` or, without one, anything.
    """

    finder: str
    point: str = "point"
    time: str | None = None


@dataclass(frozen=True)
class Query:
    """`name` is the key of `QueryCall`: the classic name, or one in its style."""

    name: str
    description: str
    inputs: tuple[Field, ...] = ()
    outputs: tuple[Field, ...] = ()
    effects: tuple[Effect, ...] = ()
    inline: str = ""  # the header that defines it, if it is hot enough to be inlined
    listed_as: str = ""  # stands in for `name` where that does not give category and member
    is_set_up: bool = False  # left out of Modelica and Python, where a `World` calls it
    is_internal: bool = False  # a piece for the library's own Modelica functions, and not for users
    series: Series | None = None

    @property
    def symbol(self) -> str:
        """The C function: `particle_currentVolumeID` is `rq_query_particle_currentVolumeID`."""
        return f"rq_query_{self.name}"

    @property
    def category(self) -> Category:
        prefix = (self.listed_as or self.name).partition("_")[0]
        return next((each for each in Category if each.prefix == prefix), Category.UTILITIES)

    @property
    def member(self) -> str:
        """Its name in its Modelica package."""
        prefix, _, rest = (self.listed_as or self.name).partition("_")
        return rest if rest and prefix == self.category.prefix else self.listed_as or self.name

    @property
    def method(self) -> str:
        """Its name in Python: `IDOfParticleInside` is `id_of_particle_inside`."""
        return snake_case(self.member)

    @property
    def in_modelica(self) -> bool:
        """Whether it has a generated Modelica function. Modelica cannot pass a function to C."""
        return not self.is_set_up and all(each.kind is not Kind.KERNEL for each in self.inputs)

    @property
    def in_python(self) -> bool:
        return not (self.is_set_up or self.is_internal)

    @property
    def writes(self) -> bool:
        return any(effect.access is not Mode.READ for effect in self.effects)

    @property
    def is_random(self) -> bool:
        """Whether its first input is `stream`, which classic models leave out."""
        return self.inputs[:1] == (STREAM,)


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


def read(resource: Resource, owner: str | None = None, key: str | None = None) -> Effect:
    return Effect(Mode.READ, resource, owner, key)


def write(resource: Resource, owner: str | None = None, key: str | None = None) -> Effect:
    return Effect(Mode.WRITE, resource, owner, key)


def add(resource: Resource, owner: str | None = None, key: str | None = None) -> Effect:
    return Effect(Mode.ADD, resource, owner, key)


def integer(name: str, description: str = "") -> Field:
    return Field(name, Kind.INTEGER, description)


def real(name: str, description: str = "") -> Field:
    return Field(name, Kind.REAL, description)


def boolean(name: str, description: str = "") -> Field:
    return Field(name, Kind.BOOLEAN, description)


def vector(name: str, description: str = "") -> Field:
    return Field(name, Kind.VECTOR, description)


def text(name: str, description: str = "") -> Field:
    return Field(name, Kind.TEXT, description)


PARTICLE = integer("particle", "ID of a particle")
VOLUME = integer("volume", "ID of a volume; 0 is the outside")
FACE = integer("face", "ID of a face")
VERTEX = integer("vertex", "ID of a vertex")
INDEX = integer("index", "Counted from 1")
KEY = Field("key", Kind.KEY, "Name of the property")
POINT = vector("point")
FILE = text("file", "Path of the file")
STREAM = integer("stream", "A particle's ID for its own numbers, or 0 for the shared ones")
DONE = boolean("done", "Always true")  # the output of a query that has no result

TOUCHES_EVERYTHING = (write(Resource.EVERYTHING),)
DRAWS = (write(Resource.RANDOM, "stream"),)

"""Walls as Python names them: by a word, or by a law."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyretqss.base.names import suggestion
from pyretqss.errors import ModelError

WALLS = ("open", "reflect", "absorb", "periodic", "escape")  # in the order of RetQSS.Walls


@dataclass(frozen=True)
class Wall:
    """A wall that is lossy, sticky or diffuse. It goes wherever a wall's name is taken.

    Attributes:
        restitution: The part of the normal speed that a particle keeps.
        friction: Coulomb's coefficient.
        sticking: The chance that a particle stays, at each hit.
        diffuse: Particles leave in a random direction, by the cosine law.
        temperature: Of a diffuse wall, in kelvin. Without it, they keep their speed.
    """

    restitution: Any = 1
    friction: Any = 0
    sticking: Any = 0
    diffuse: bool = False
    temperature: Any = None

    def __post_init__(self) -> None:
        # A model's parameters are checked when it runs.
        for name, most in (("restitution", 1), ("sticking", 1), ("friction", None)):
            value = getattr(self, name)
            if isinstance(value, Real) and not 0 <= float(value) <= (most or 1e300):
                wanted = f"from 0 to {most}" if most else "finite, and not negative"
                raise ModelError(f"a wall's {name} must be {wanted}, not {value}")
        if isinstance(self.temperature, Real) and not 0 < float(self.temperature) < 1e300:
            raise ModelError(f"a wall's temperature must be above 0 K, not {self.temperature}")
        if self.temperature is not None and not self.diffuse:
            raise ModelError("a wall's temperature acts only with diffuse=True")


def wall_kind(name: str) -> int:
    if name not in WALLS:
        hint = suggestion(str(name), WALLS, "kinds of wall")
        raise ModelError(f"a wall cannot be {name!r}. {hint}")
    return WALLS.index(name) + 1


def wall_number(wall: Any, call: Callable[..., Any]) -> Any:
    """The number that stands for a wall in a world whose queries `call` makes."""
    if isinstance(wall, Wall):
        temperature = 0 if wall.temperature is None else wall.temperature
        law = (wall.restitution, wall.friction, wall.sticking, wall.diffuse, temperature)
        return call("geometry_wallOfLaw", *law)
    return wall_kind(wall) if isinstance(wall, str) else wall

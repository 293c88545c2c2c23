"""Writes the meshes of the examples: python models/generate_meshes.py"""

from pathlib import Path

import numpy as np

from pyretqss import Mesh


def windy(mesh: Mesh) -> Mesh:
    """Adds a wind that blows round the z axis."""
    x, y, _ = mesh.cell_centroids.T
    wind = np.column_stack([-y, x, 0 * x]) / np.hypot(x, y)[:, None]
    mesh.volume_properties["wind"] = wind.round(3)
    return mesh


def duct(count: int = 1) -> Mesh:
    """Square ducts side by side. The flow has a mean speed of 1, and turns round each axis."""
    mesh = Mesh.box((8, 8 * count, 8), (4, count, 1))
    _, y, z = np.pi * mesh.points.T
    along = np.pi**2 / 4 * np.abs(np.sin(y)) * np.sin(z)
    velocity = np.column_stack([along, np.sin(y) * np.cos(z), -np.cos(y) * np.sin(z)])
    mesh.vertex_properties["velocity"] = velocity.round(6) + 0.0
    return mesh


def rooms(pairs: int = 4) -> Mesh:
    """Rooms of 6 m by 6 m on both sides of a corridor. Those on one side have open windows."""
    mesh = Mesh.box((3 * pairs, 7, 1), (6 * pairs, 14, 3))
    _, y, _ = mesh.cell_centroids.T
    mesh.volume_properties["airChanges"] = np.select([y < 6, y > 8], [6.0, 0.5], 2.0)
    x, y, _ = mesh.face_centroids.T
    is_between_rooms = (x % 6 == 0) & (np.abs(y - 7) > 1)
    is_beside_door = (np.abs(y - 7) == 1) & (x % 6 != 3)
    is_wall = (is_between_rooms | is_beside_door) & ~mesh.is_boundary_face
    mesh.face_properties["wall"] = tag(is_wall)
    return mesh


def tag(mask: np.ndarray) -> np.ndarray:
    return np.where(mask, 1.0, np.nan)


def channel() -> Mesh:
    """The duct with patches and a zone, and a flow that is parabolic from floor to ceiling."""
    mesh = Mesh.box((8, 2, 8), (4, 1, 1))
    z = mesh.points[:, 2]
    profile = 6 * z * (1 - z) * 64 / 63  # so that its interpolant has a mean of 1
    mesh.vertex_properties["U"] = np.column_stack([profile, 0 * z, 0 * z]).round(9)
    x, y, z = mesh.face_centroids.T
    patches = {"inlet": x == 0, "outlet": x == 4, "floor": z == 0, "sides": (y % 1 == 0) | (z == 1)}
    for name, faces in patches.items():
        mesh.face_properties[name] = tag(faces)
    mesh.volume_properties["workplace"] = 1.0 * (np.abs(mesh.cell_centroids[:, 0] - 2.5) < 0.5)
    return mesh


def vessels() -> Mesh:
    """Two cubes, with a valve in the wall between them and a pump at the far end."""
    mesh = Mesh.box((2, 5, 5), (2, 1, 1))
    x, y, z = mesh.face_centroids.T
    is_central = np.hypot(y - 0.5, z - 0.5) < 0.01
    mesh.face_properties["wall"] = tag((x == 1) & ~is_central)
    mesh.face_properties["valve"] = tag((x == 1) & is_central)
    mesh.face_properties["pump"] = tag((x == 2) & is_central)
    mesh.volume_properties["left"] = 1.0 * (mesh.cell_centroids[:, 0] < 1)
    mesh.volume_properties["right"] = 1.0 * (mesh.cell_centroids[:, 0] > 1)
    return mesh


def floor() -> Mesh:
    """The rooms, with an exit at each end of the corridor."""
    mesh = rooms()
    del mesh.volume_properties["airChanges"]
    mesh.volume_properties["corridor"] = 1.0 * (mesh.cell_centroids[:, 1] == 7)
    mesh.volume_properties["rooms"] = 1.0 * (mesh.cell_centroids[:, 1] != 7)
    x, y, _ = mesh.face_centroids.T
    mesh.face_properties["west"] = tag((x == 0) & (y == 7))
    mesh.face_properties["east"] = tag((x == 24) & (y == 7))
    return mesh


def bend() -> Mesh:
    """A square duct of 10 mm that turns by 90°. Air follows it at a mean speed of 1.5 m/s."""
    side, radius, leg, across, lengthwise = 0.01, 0.028, 0.02, 6, (4, 20, 4)
    box = Mesh.box((sum(lengthwise), across, across))

    def bent(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Places in the duct for those in the box, and the duct's direction there."""
        stations = np.cumsum([0, *lengthwise])
        turn = np.interp(points[:, 0], stations, [0, 0, np.pi / 2, np.pi / 2])
        ahead = np.interp(points[:, 0], stations, [-leg, 0, 0, leg])
        forward = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        inward = np.column_stack([-np.sin(turn), np.cos(turn), 0 * turn])
        y, z = side * (points[:, 1:].T / across - 0.5)
        axis = [0, radius, 0] - radius * inward + ahead[:, None] * forward
        return axis + y[:, None] * inward + np.outer(z, [0, 0, 1]), forward

    points, forward = bent(box.points)
    corners = np.array(box.cells)[:, [0, 1, 3, 2, 4, 5, 7, 6]]
    mesh = Mesh(points.round(7) + 0.0, {"hexahedron": corners})
    y, z = box.points[:, 1:].T / across
    speed = 1.5 * 36 * y * (1 - y) * z * (1 - z)
    mesh.vertex_properties["U"] = (speed[:, None] * forward).round(4) + 0.0

    x, y, z = np.array([box.points[face].mean(axis=0) for face in mesh.faces]).T
    groups = {
        "inlet": x == 0, "outlet": x == sum(lengthwise), "outerWall": y == 0,
        "innerWall": y == across, "sides": z % across == 0,
    }  # fmt: skip
    for name, is_in in groups.items():
        mesh.face_properties[name] = np.where(is_in, 1.0, np.nan)
    is_open = groups["inlet"] | groups["outlet"]
    mesh.face_properties["patch:kind"] = np.select([is_open, mesh.is_boundary_face], [1, 2], np.nan)
    return mesh


def meshes() -> dict[str, Mesh]:
    return {
        "torus.vtk": windy(Mesh.torus(29, 11, segments=12)),
        "sphere.vtk": windy(Mesh.sphere(28)),
        "bend.vtk": bend(),
        "duct.vtk": duct(),
        "rooms.vtk": rooms(),
        "blocks/channel.vtk": channel(),
        "blocks/vessels.vtk": vessels(),
        "blocks/floor.vtk": floor(),
    }


if __name__ == "__main__":
    for name, mesh in meshes().items():
        mesh.save(Path(__file__).parent / name)

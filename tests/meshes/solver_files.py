"""Meshes written as finite-volume solvers write them: by their faces."""

from dataclasses import dataclass

import numpy as np

from pyretqss import World


@dataclass
class Faces:
    """The inner faces come first, and then those of each patch. A cell of -1 is the outside."""

    points: np.ndarray
    loops: list
    owners: np.ndarray
    neighbors: np.ndarray
    patches: dict  # the rows of each

    @classmethod
    def of(cls, mesh, patch_of):
        topology = World(mesh).mesh
        owners, neighbors = topology.face_volumes.T - 1
        names = [
            patch_of(c) if n < 0 else ""
            for c, n in zip(mesh.face_centroids, neighbors, strict=True)
        ]
        order = np.argsort(names, kind="stable")
        patches = {n: np.flatnonzero(np.array(names)[order] == n) for n in sorted({*names} - {""})}
        loops = [topology.faces[row] - 1 for row in order]
        return cls(mesh.points, loops, owners[order], neighbors[order], patches)


def foam_list(values, binary=False):
    values = np.asarray(values)
    if binary:
        data = values.astype("<i4" if values.dtype.kind == "i" else "<f8").tobytes()
        return b"%d\n(%s)" % (len(values), data)
    rows = (f"({' '.join(map(repr, v))})" if values.ndim > 1 else repr(v) for v in values.tolist())
    return f"{len(values)}\n(\n{' '.join(rows)}\n)".encode()


def foam_file(path, kind, body, binary=False):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = (
        f"/* a banner */\nFoamFile\n{{\nversion 2.0;\nformat {'binary' if binary else 'ascii'};\n"
        f"class {kind};\nobject {path.name};\n}}\n// a rule\n"
    )
    path.write_bytes(header.encode() + (body.encode() if isinstance(body, str) else body) + b"\n")


def foam_mesh(folder, faces, types, binary=False):
    """`types` has the entries of each patch that is more than a plain one."""
    if binary:
        offsets = np.cumsum([0, *map(len, faces.loops)])
        loops = foam_list(offsets, True) + b"\n" + foam_list(np.concatenate(faces.loops), True)
    else:
        rows = (f"{len(loop)}({' '.join(map(str, loop))})" for loop in faces.loops)
        loops = "\n".join([f"{len(faces.loops)}\n(", *rows, ")"])
    patches = [
        f"{name} {{ type {types.get(name, 'patch')}; nFaces {len(rows)}; startFace {rows[0]}; }}"
        for name, rows in faces.patches.items()
    ]
    mesh = folder / "polyMesh"
    foam_file(mesh / "points", "vectorField", foam_list(faces.points, binary), binary)
    foam_file(mesh / "faces", "faceCompactList" if binary else "faceList", loops, binary)
    for name, cells in ("owner", faces.owners), ("neighbour", faces.neighbors):
        foam_file(mesh / name, "labelList", foam_list(cells[cells >= 0], binary), binary)
    boundary = "\n".join([f"{len(patches)}\n(", *patches, ")"])
    foam_file(mesh / "boundary", "polyBoundaryMesh", boundary)


def foam_field(path, values, boundary='".*" { type zeroGradient; }', binary=False):
    kind = "vector" if np.ndim(values) > 1 else "scalar"
    body = b"dimensions [0 1 -1 0 0 0 0];\ninternalField nonuniform List<%s> %s;\n" % (
        kind.encode(),
        foam_list(np.asarray(values, float), binary),
    )
    body += f"boundaryField\n{{\n{boundary}\n}}".encode()
    foam_file(path, f"vol{kind.title()}Field", body, binary)


def fluent_section(number, heading, values, binary=""):
    """`binary` is "", or "2" and "3" for single and double precision."""
    is_real = number in (10, 300)
    start = f"({binary}{number if not binary else f'{number:03}'} ({heading})(".encode()
    if not binary:
        rows = (" ".join(repr(float(v)) if is_real else f"{v:x}" for v in row) for row in values)
        return start + "\n".join(["", *rows, "))\n"]).encode()
    data = np.concatenate(values).astype({"2": "<f4", "3": "<f8"}[binary] if is_real else "<i4")
    return start + data.tobytes() + f")\nEnd of Binary Section   {binary}{number:03})\n".encode()


def fluent_mesh(faces, conditions, binary=""):
    """`conditions` has the number of each patch's type. The patches are the zones from 4 on."""
    points, cells, total = len(faces.points), faces.owners.max() + 1, len(faces.loops)
    data = (
        f'(0 "made for a test :-)")\n(2 3)\n(4 (60 0 0 1 2 4 4 4 8 4 4))\n'
        f"(10 (0 1 {points:x} 0 3))\n(12 (0 1 {cells:x} 0))\n(13 (0 1 {total:x} 0))\n"
    ).encode()
    data += fluent_section(10, f"1 1 {points:x} 1 3", faces.points, binary)
    data += f"(12 (2 1 {cells:x} 1 7))\n".encode()
    zones = {"inside": np.flatnonzero(faces.neighbors >= 0), **faces.patches}
    for zone, (name, rows) in enumerate(zones.items(), 3):
        records = [
            [
                len(faces.loops[r]),
                *faces.loops[r][::-1] + 1,
                faces.owners[r] + 1,
                faces.neighbors[r] + 1,
            ]
            for r in rows
        ]
        heading = f"{zone:x} {rows[0] + 1:x} {rows[-1] + 1:x} {conditions.get(name, 2):x} 5"
        data += fluent_section(13, heading, records, binary)
    names = ["air", *zones]
    return data + "".join(f"(45 ({k} any {name})())\n" for k, name in enumerate(names, 2)).encode()

"""Laminar air in a 90° pipe bend, and dust in it, both by OpenFOAM's own programs."""

import itertools
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

RADIUS, BEND_RADIUS, LEG = 0.005, 0.028, 0.02
AIR_DENSITY, VISCOSITY, DUST_DENSITY = 1.204, 1.81e-5, 1000.0
SPEED = 1000 * VISCOSITY / AIR_DENSITY / (2 * RADIUS)  # a Reynolds number of 1000
DURATION = 0.2  # 3.6 times the mean residence time of the air
_ACROSS, _OUTWARD, _ALONG = 8, 6, (6, 28, 6)  # 10,240 hexahedra


def is_installed() -> bool:
    return shutil.which("icoUncoupledKinematicParcelFoam") is not None


def child_seconds() -> float:
    """The processor time of the programs that have been run so far."""
    return os.times().children_user + os.times().children_system


def diameter(stokes: float) -> float:
    """The Stokes number is the relaxation time, without slip, times mean speed over radius."""
    return math.sqrt(18 * VISCOSITY * stokes * RADIUS / SPEED / DUST_DENSITY)


def _write(case: Path, name: str, text: str, kind: str = "dictionary") -> None:
    path = case / name
    path.parent.mkdir(parents=True, exist_ok=True)
    head = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
    path.write_text(f"{head}\n{text}\n")


def _run(case: Path, program: str) -> str:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(case)}
    done = subprocess.run([program], cwd=case, env=environment, capture_output=True, text=True)
    (case / f"log.{program}").write_text(done.stdout + done.stderr)
    done.check_returncode()
    return done.stdout


def _vector(values: object) -> str:
    return "({:.12g} {:.12g} {:.12g})".format(*np.asarray(values))


def _point(turn: float, ahead: float, radius: float, angle: float) -> str:
    """The axis comes along x to the origin, and then turns towards y."""
    inward = np.array([-math.sin(turn), math.cos(turn), 0])
    forward = [math.cos(turn), math.sin(turn), 0]
    centre = [0, BEND_RADIUS, 0] - BEND_RADIUS * inward + ahead * np.array(forward)
    return _vector(centre + radius * (math.cos(angle) * inward + [0, 0, math.sin(angle)]))


def _blocks() -> str:
    """An O-grid: a square core with four blocks round it, in three lengths of pipe."""
    stations = [(0.0, -LEG), (0.0, 0.0), (math.pi / 2, 0.0), (math.pi / 2, LEG)]
    ring = [(r, math.pi / 4 + k * math.pi / 2) for r in (0.6 * RADIUS, RADIUS) for k in range(4)]
    vertices = [_point(*station, *place) for station in stations for place in ring]
    quads = [(0, 1, 2, 3)] + [(k, k + 4, (k + 1) % 4 + 4, (k + 1) % 4) for k in range(4)]

    def ids(corners: tuple[int, ...], station: int) -> str:
        return " ".join(str(8 * station + corner) for corner in corners)

    blocks = [
        f"hex ({ids(quad, s)} {ids(quad, s + 1)}) "
        f"({_OUTWARD if k else _ACROSS} {_ACROSS} {_ALONG[s]}) "
        f"simpleGrading ({0.3 if k else 1} 1 1)"
        for s in range(3)
        for k, quad in enumerate(quads)
    ]
    arcs = [f"arc {8 + k} {16 + k} {_point(math.pi / 4, 0, *ring[k])}" for k in range(8)]
    for (s, station), k in itertools.product(enumerate(stations), range(4)):
        middle = _point(*station, RADIUS, ring[k][1] + math.pi / 4)
        arcs.append(f"arc {ids((k + 4, (k + 1) % 4 + 4), s)} {middle}")
    inlet, outlet = (" ".join(f"({ids(quad, s)})" for quad in quads) for s in (0, 3))
    walls = " ".join(
        f"({ids(quad[1:3], s)} {ids(quad[2:0:-1], s + 1)})" for s in range(3) for quad in quads[1:]
    )
    return f"""vertices ({" ".join(vertices)}); blocks ({" ".join(blocks)});
        edges ({" ".join(arcs)});
        boundary (inlet {{type patch; faces ({inlet});}} outlet {{type patch; faces ({outlet});}}
                  walls {{type wall; faces ({walls});}});"""


def _inlet_profile(case: Path) -> str:
    def rows(name: str) -> list[list[str]]:
        text = (case / "constant/polyMesh" / name).read_text()
        return [row.split() for row in re.findall(r"\(([-+.e\d ]+)\)", text)]

    boundary = (case / "constant/polyMesh/boundary").read_text()
    count, first = map(
        int, re.findall(r"(?s)inlet.*?nFaces +(\d+).*?startFace +(\d+)", boundary)[0]
    )
    faces = np.array(rows("faces")[first : first + count], int)
    centres = np.array(rows("points"), float)[faces].mean(axis=1)
    speeds = 2 * SPEED * (1 - (centres[:, 1:] ** 2).sum(axis=1) / RADIUS**2)
    return f"nonuniform List<vector> {count} ({' '.join(_vector([u, 0, 0]) for u in speeds)})"


def _control(case: Path, end: float, step: float) -> None:
    text = f"""startFrom startTime; startTime 0; stopAt endTime; endTime {end}; deltaT {step};
        writeControl runTime; writeInterval {end}; writePrecision 10;"""
    _write(case, "system/controlDict", text)


def solve_flow(case: Path) -> None:
    _control(case, 1000, 1)
    _write(case, "system/blockMeshDict", _blocks())
    _write(case, "system/fvSchemes", """ddtSchemes {default steadyState;}
        gradSchemes {default Gauss linear;} laplacianSchemes {default Gauss linear corrected;}
        divSchemes {default Gauss linear; div(phi,U) bounded Gauss linearUpwind grad(U);}
        interpolationSchemes {default linear;} snGradSchemes {default corrected;}""")  # fmt: skip
    _write(case, "system/fvSolution", """solvers {
        p {solver GAMG; smoother GaussSeidel; tolerance 1e-8; relTol 0.1;}
        U {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0.1;}}
        SIMPLE {consistent yes; residualControl {p 1e-4; U 1e-5;}}
        relaxationFactors {equations {U 0.9;}}""")  # fmt: skip
    fluid = f"transportModel Newtonian; nu {VISCOSITY / AIR_DENSITY}; rhoInf {AIR_DENSITY};"
    _write(case, "constant/transportProperties", fluid)
    _write(case, "constant/turbulenceProperties", "simulationType laminar;")
    _run(case, "blockMesh")
    _write(case, "0/U", f"""dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
        boundaryField {{inlet {{type fixedValue; value {_inlet_profile(case)};}}
        outlet {{type zeroGradient;}} walls {{type noSlip;}}}}""", "volVectorField")  # fmt: skip
    _write(case, "0/p", """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
        boundaryField {inlet {type zeroGradient;} walls {type zeroGradient;}
        outlet {type fixedValue; value uniform 0;}}""", "volScalarField")  # fmt: skip
    _run(case, "simpleFoam")


def starts(count: int) -> NDArray[np.float64]:
    """Positions just inside the inlet, in proportion to the flux, all at the mean velocity."""
    flux, turn = np.random.default_rng(0).random((2, count))
    radius, angle = 0.995 * RADIUS * np.sqrt(1 - np.sqrt(1 - flux)), 2 * np.pi * turn
    rows = np.tile([1e-6 - LEG, 0, 0, SPEED, 0, 0], (count, 1))
    rows[:, 1], rows[:, 2] = radius * np.cos(angle), radius * np.sin(angle)
    return rows


def run_cloud(
    flow: Path, case: Path, stokes: float, count: int, steps: int = 200
) -> tuple[float, float]:
    """The share that lands on the walls, and the seconds that the cloud's program took."""
    last = max((each for each in flow.iterdir() if each.name.isdigit()), key=lambda p: int(p.name))
    for folder in ("constant", "system"):
        shutil.copytree(flow / folder, case / folder)
    schemes = case / "system/fvSchemes"
    schemes.write_text(schemes.read_text().replace("steadyState", "Euler"))
    (case / "0").mkdir()
    shutil.copy(last / "U", case / "0")
    _control(case, DURATION, DURATION / steps)  # the cloud takes its own steps within these
    _write(case, "constant/g", "dimensions [0 1 -2 0 0 0 0]; value (0 0 0);",
           "uniformDimensionedVectorField")  # fmt: skip
    places = "\n".join(map(_vector, starts(count)[:, :3]))
    _write(case, "constant/starts", f"(\n{places}\n)", "vectorField")
    _write(case, "constant/kinematicCloudProperties", f"""
        solution {{active true; coupled false; transient yes; cellValueSourceCorrection off;
            maxCo 0.3; interpolationSchemes {{rho cell; U cellPoint; mu cell;}}
            integrationSchemes {{U analytical;}}}}
        constantProperties {{rho0 {DUST_DENSITY}; youngsModulus 1; poissonsRatio 0.3;}}
        subModels {{particleForces {{sphereDrag;}}
            injectionModels {{dust {{type manualInjection; massTotal 0; parcelBasisType fixed;
                nParticle 1; SOI 0; positionsFile "starts"; U0 ({SPEED} 0 0);
                sizeDistribution {{type fixedValue;
                    fixedValueDistribution {{value {diameter(stokes)};}}}}}}}}
            dispersionModel none; surfaceFilmModel none; stochasticCollisionModel none;
            collisionModel none; patchInteractionModel localInteraction;
            localInteractionCoeffs {{patches (
                walls {{type stick;}} inlet {{type escape;}} outlet {{type escape;}});}}}}
        cloudFunctions {{}}""")  # fmt: skip
    began = child_seconds()
    log = _run(case, "icoUncoupledKinematicParcelFoam")
    seconds = child_seconds() - began
    return int(re.findall(r"(?s)patch walls.*?stick += (\d+)", log)[-1]) / count, seconds

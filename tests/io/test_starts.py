"""Start files, as the C library reads them."""

import re

import numpy as np
import pytest

from pyretqss import PyretqssWarning, World
from pyretqss.errors import ModelError
from pyretqss.native import check, ffi, lib, text

EXPECTED = [[0.5, 1.25, -3, 1000, 0, 0.002], [1, 2, 3, 4, 5, 6.5]]
CLEAN = "0.5 1.25 -3 1000 0 0.002\n1 2 3 4 5 6.5\n"
CSV = CLEAN.replace(" ", ",")
SWAPPED = "1000,0,0.002,0.5,1.25,-3\n4,5,6.5,1,2,3\n"
GERMAN = CLEAN.replace(" ", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, count=2, encoding="utf-8", doubt=""):
        path = tmp_path / "départ 1.txt"
        path.write_bytes(content.encode(encoding))
        starts, volumes = ffi.new("double[]", 6 * count), ffi.new("int32_t[]", count)
        warning, error = ffi.new("rq_error *"), ffi.new("rq_error *")
        lib.rq_starts_read(bytes(path), count, starts, volumes, warning, error)
        check(error, ModelError)
        assert re.search(doubt, text(warning.message)) if doubt else not warning.status
        return np.reshape(list(starts), (count, 6)).tolist(), list(volumes)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.strip(),
        CLEAN + "extra lines are not read\n",
        CLEAN.replace(" ", "\t").replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r") + "\x1a",
        CLEAN.replace("\n", " # note\n\n% other\n"),
        CLEAN.replace(".", ","),
        CLEAN.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
        CLEAN.replace("1000", "1.0D+03").replace("0.002", "2.0d-3"),
        CSV,
        CSV.replace(",", ", "),
        CSV.replace("\n", ",,\n,,,,,\n"),
        GERMAN,
        "sep=;\nRun 3 of 4;;;;;\nx;y;z;vx;vy;vz\n" + GERMAN,
        '"0,5","1,25",-3,1000,0,"0,002"\n1,2,3,4,5,"6,5"\n',
        "2\n" + CLEAN,
        "x [m] y [m] z [m] vx [m/s] vy [m/s] vz [m/s]\n" + CLEAN,
        "# the columns are x y z vx vy vz in metres\n" + CLEAN,
        ",x,y,z,vx,vy,vz\n0," + CSV.replace("\n", "\n1,", 1),
        "# id x y z vx vy vz\n1 " + CLEAN.replace("\n", "\n2 ", 1),
        "x,y,z,vx,vy,vz,mass\n" + CSV.replace("\n", ",2\n"),
        "VX,VY,VZ,X,Y,Z,name\n1000,0,0.002,0.5,1.25,-3,a\n4,5,6.5,1,2,3,b\n",
        "\tx\ty\tz\tvx\tvy\tvz\n0\t" + CLEAN.replace(" ", "\t").replace("\n", "\n1\t", 1),
        "\tx\ty\tz\tvx\tvy\tvz\n\t" + CLEAN.replace(" ", "\t").replace("\n", "\n\t", 1),
        "name\tx\ty\tz\tvx\tvy\tvz\nion 1\t" + CLEAN.replace(" ", "\t").replace("\n", "\nb\t", 1),
        "name,x,y,z,vx,vy,vz\n,m,m,m,m/s,m/s,m/s\nion 1 of a; b," + CSV.replace("\n", "\nb,", 1),
        '"x" "y" "z" "vx" "vy" "vz"\n"1" ' + CLEAN.replace("\n", '\n"2" ', 1),
        "x y z vx vy vz\n1 " + CLEAN.replace("\n", "\n2 ", 1),
        '"U:0","U:1","U:2","Points:0","Points:1","Points:2"\n' + SWAPPED,
        "velocity[1],velocity[2],velocity[3],position[1],position[2],position[3]\n" + SWAPPED,
        "x-velocity,y-velocity,z-velocity,x-coordinate,y-coordinate,z-coordinate\n" + SWAPPED,
        "vx0,vy0,vz0,x0,y0,z0\n" + SWAPPED,
        "# the order is vx vy vz x y z\n" + SWAPPED,
        "id,x,y,z,u,v,w\n1," + CSV.replace("\n", "\n2,", 1),
        "v,x,y,z,v_x,v_y,v_z\n1," + CSV.replace("\n", "\n2,", 1),
        "x,u,y,v,z,w\n0.5,1000,1.25,0,-3,0.002\n1,4,2,5,3,6.5\n",
    ],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == (EXPECTED, [0, 0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("title", ["", "Partículas\n"])
def test_encodings(read, encoding, title):
    assert read(title + CLEAN, encoding=encoding)[0] == EXPECTED


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("0,1,2,3,4,5\n" + CSV, "'0,1,2,3,4,5' only numbers the columns"),
        (",0,1,2,3,4,5\n0," + CSV.replace("\n", "\n1,", 1), "only numbers the columns"),
        ("V1 V2 V3 V4 V5 V6\n" + CLEAN, "'V1 V2 V3 V4 V5 V6' does not say"),
        ("x,y,z,px,py,pz\n" + CSV, "does not say"),
        ("x,y,z,vx,vy,vz,x\n" + CSV.replace("\n", ",9\n"), "names a coordinate twice"),
    ],
)
def test_a_header_that_leaves_a_doubt(read, content, doubt):
    assert read(content, doubt=f":1: the header .*{doubt}")[0] == EXPECTED


def test_numbers_that_may_be_a_header_or_a_particle(read, tmp_path):
    assert read("0,1,2,3,4,5\n", 1)[0] == [[0, 1, 2, 3, 4, 5]]
    assert read("x y z vx vy vz\n1 2 3 4 5 6 7\n", 1, doubt="does not say")[1] == [7]
    (tmp_path / "a.csv").write_text("0,1,2,3,4,5\n1,1,1,0,0,0\n")
    with pytest.warns(PyretqssWarning, match="a.csv:1: .* is taken for the first particle"):
        World.box((9, 9, 9), particles=1, start_file=tmp_path / "a.csv")


def test_a_seventh_number_is_a_volume(read):
    assert read("0 0 0 1 1 1 7\n0 0 0 1 1 1\n0 0 0 1 1 1 2.0e1\n", 3)[1] == [7, 0, 20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ":1: the file ends after 0 particles, but 2 are needed"),
        ("1 2 3 4 5 6\n\n", ":1: the file ends after 1 particles"),
        ("1 2 3 4 5 6\n1 2 3\n", ":2: this line has 3 values"),
        ("oops 2 3 4 5 6\n" + CLEAN, ":1: 'oops' is not a finite number"),
        ("1 2 3 4 5 6\n1 nan 3 4 5 6\n", ":2: 'nan' is not a finite number"),
        ("#DIV/0!,2,3,4,5,6\n" + CSV, ":1: '#DIV/0!' is not a finite number"),
        (CLEAN.replace("\n1", "\n#N/A"), ":2: '#N/A' is not a finite number"),
        ("1;2;;4;5;6\n", ":1: '' is not a finite number"),
        ("1 2 3 4 5 6 0.5\n", ":1: the volume ID '0.5' is not a whole number"),
        ("0,5,1,25,3,4,5,6\n", ":1: this line is ambiguous.*decimal commas"),
        ("1,2,3,4,5,6\n0,5,2,3,4,5,6\n", ":2: this line is ambiguous"),
        ("0,5;1.234;3;4;5;6\n", ":1: '1.234' is ambiguous.*thousands"),
        ("id,x,y,z,u,v,w\n1,1,2,3,4,5,\n", ":2: this line has 6 values, but the header names 7"),
        ("id,x,y,z,a,b,c\n1,1,2,3,4,5,6\n", ":1: the header 'id,x,y,z,a,b,c' does not name all"),
        ("id,x,y,z,vx,vy,vz\n1,1,2,3,4,5,6\n1,2,3,4,5,6\n", ":3: .*the header names 7"),
    ],
)
def test_faults_have_a_line_and_a_cause(read, content, message):
    with pytest.raises(ModelError, match="départ 1.txt" + message):
        read(content)

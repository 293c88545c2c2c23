"""Neighbourhood files, as the C library reads them."""

import pytest

from pyretqss.errors import ModelError
from pyretqss.native import check, ffi, lib

CLEAN = "3 2 0\n1 4 2 1\n4\n"


@pytest.fixture
def read(tmp_path):
    def read(content, encoding="utf-8"):
        path = tmp_path / "lists"
        path.write_bytes(content.encode(encoding))
        lists, error = ffi.new("rq_neighbor_file *"), ffi.new("rq_error *")
        lib.rq_neighbor_file_read(bytes(path), 4, lists, error)
        check(error, ModelError)
        found = [list(lists.ids[lists.offsets[v] : lists.offsets[v + 1]]) for v in range(5)]
        lib.rq_neighbor_file_release(lists)
        return found

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "célula vecinos\r\n\r\n" + CLEAN.replace("\n", " # note\r\n"),
        "3,2,0,\n1,4,2,1\n4,,,\n",
        "3: 2; 0\n1: 4 2.0 1",
        "1 4\n3 2\n1 2\n3 0\n1 1\n",
        "Neighbours of each volume\n" + CLEAN,
        "volume,n1,n2,n3\n-,-,-,-\n3,2,0,\n1,4,2,1\n",
        "neighbour,volume\n4,1\n2,3\n2,1\n0,3\n1,1\n",
        ",volume,neighbours\n0,3,2,0\n1,1,4,2,1\n",
        "\tCell_ID\tNeighbors\n0\t3\t2\t0\n1\t1\t4\t2\t1\n",
        "# volume count neighbours\n3 2 2 0\n1 3 4 2 1\n4 0\n",
    ],
)
def test_lists_keep_their_order(read, content, encoding):
    assert read(content, encoding) == [[], [4, 2, 1], [], [2, 0], []]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 5\n", ":2: there is no volume 5: the mesh has 4"),
        ("-1 2\n", ":1: there is no volume -1"),
        ("1 two\n", ":1: 'two' is not a volume ID"),
        ("1 2\nthree\n", ":2: 'three' is not a volume ID"),
        ("1 2.5\n", ":1: '2.5' is not a volume ID"),
        ("1,2\n,3,4\n", ":2: '.*' is not a volume ID"),
        ("1,2\n#REF!,3,4\n", ":2: '#REF!' is not a volume ID"),
        ("volume,neighbour,weight\n1,2,3\n", ":1: the header 'volume,neighbour,weight' does not"),
        ("volume,count,neighbours\n1,2,3\n", ":2: the count on this line is not that of its 1"),
        ("neighbour,volume\n1\n", ":2: this line ends before the column of its volume"),
        ("volume,neighbour\nabout,2\n", ":2: 'about' is not a volume ID"),
        ("#REF!,3\n1,2\n", ":1: '#REF!' is not a volume ID"),
        ("", ":1: the file holds no neighbourhood"),
    ],
)
def test_faults_have_a_line_and_a_cause(read, content, message):
    with pytest.raises(ModelError, match="lists" + message):
        read(content)

import codecs

import pytest

from pyretqss.base.text import read_text
from pyretqss.errors import MeshError, ModelError

TEXT = 'model M "café, 5 €"\nend M;\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, newline):
    path = tmp_path / "my modèle.mo"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(path) == TEXT


def test_a_file_edited_in_two_encodings_keeps_both_parts(tmp_path):
    (tmp_path / "a").write_bytes(codecs.BOM_UTF8 + "é".encode() + "ñ".encode("latin-1"))
    assert read_text(tmp_path / "a") == "éñ"


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MeshError, match="nothing: cannot be read: No such file"):
        read_text(tmp_path / "nothing", MeshError)


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(b"one\ntwo\0")
    with pytest.raises(ModelError, match="a:2: this is not a text file"):
        read_text(tmp_path / "a")

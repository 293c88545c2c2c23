import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyretqss.base.names import Pattern, element_names, quote, suggestion
from pyretqss.errors import ModelError

BALLS = ("ball.position", (1, 1), (4, 3))


def picked(text, name, ranks, shape):
    offsets = Pattern.parse(text).offsets(name, ranks, shape)
    return element_names(name, ranks, shape, offsets.ravel())


def test_names_put_each_index_on_its_own_part():
    assert element_names("a.b.c", (1, 0, 2), (2, 1, 2))[-2:] == ["a[2].b.c[1,1]", "a[2].b.c[1,2]"]
    assert element_names("a.b", (), (2,)) == ["a.b[1]", "a.b[2]"]
    assert element_names("'5%.x'.y", (1, 0), (1,)) == ["'5%.x'[1].y"]


@given(st.lists(st.lists(st.integers(1, 3), max_size=2), min_size=1, max_size=3))
def test_each_name_leads_back_to_its_element(sizes):
    name, ranks = ".".join("abc"[: len(sizes)]), tuple(map(len, sizes))
    shape = tuple(size for part in sizes for size in part)
    names = element_names(name, ranks, shape)
    offsets = [Pattern.parse(each).offsets(name, ranks, shape) for each in names]
    assert offsets == list(range(len(names)))


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("ball.position", np.s_[:, :]),
        ("ball[2]", np.s_[1]),
        ("ball[2:3].position[3]", np.s_[1:3, 2]),
        ("ball[4:-2:1].position[:]", np.s_[::-2]),
        (" ball[ * ].position[1]", np.s_[:, 0]),
        ("*.position[2]", np.s_[:, 1]),
        ("ball[3:2].position", np.s_[0:0]),
    ],
)
def test_subscripts_pick_as_numpy_does(text, index):
    expected = np.arange(12).reshape(4, 3)[index]
    np.testing.assert_array_equal(Pattern.parse(text).offsets(*BALLS), expected, strict=True)


def test_a_pattern_matches_components_and_wildcards_but_not_prefixes():
    names = ["ball.position", "ball.velocity", "balloon.position", "x"]

    def matching(text):
        return [name for name in names if Pattern.parse(text).matches(name)]

    assert matching("ball") == names[:2]
    assert matching("*.position") == [names[0], names[2]]
    assert matching("?") == ["x"]
    assert matching("bal") == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ball[5].position", "index 5 is outside 1 to 4"),
        ("ball[0:2].position", "index 0 is outside"),
        ("ball[1:99999999999999].position", "outside 1 to 4"),
        ("ball[1,1].position", "ball has 1 dimension"),
        ("ball[a].position", "write a subscript"),
        ("ball[1:0:2].position", "write a subscript"),
        ("ball[1", "not a name"),
        ("ball.", "not a name"),
        ("", "not a name"),
    ],
)
def test_bad_names_are_refused(text, message):
    with pytest.raises(ModelError, match=message):
        picked(text, *BALLS)


@given(st.text(min_size=1))
def test_any_text_becomes_one_identifier(text):
    name = f"a.{quote(text)}"
    assert Pattern.parse(f"a[1].{quote(text)}").name == name


def test_suggestions_allow_for_case_components_and_slips():
    known = ["N", "world.meshFile", "gravity"]
    assert suggestion("n", known, "names") == "Did you mean N?"
    assert suggestion("meshfile", known, "names") == "Did you mean world.meshFile?"
    assert suggestion("gravty", known, "names") == "Did you mean gravity?"
    assert suggestion("zzz", known, "names") == "The names are N, world.meshFile, gravity."

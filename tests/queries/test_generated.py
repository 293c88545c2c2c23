import subprocess

import pytest

from pyretqss.base.paths import INCLUDE_FOLDERS, MODELICA_ROOT
from pyretqss.queries import QUERIES
from pyretqss.queries.schema import Category


@pytest.mark.parametrize(
    "category", [Category.RANDOM, Category.FACES], ids=lambda each: each.package
)
def test_a_second_modelica_parser_finds_each_function(category):
    parser = pytest.importorskip("pymoca.parser")
    text = (MODELICA_ROOT / "RetQSS" / category.package / "package.mo").read_text()
    functions = parser.parse(text).classes["RetQSS"].classes[category.package].classes
    for query in QUERIES.values():
        if query.category is category and query.in_modelica:
            assert len(functions[query.member].symbols) == 1 + len(query.inputs + query.outputs)


def test_the_public_headers_stand_alone_beside_the_c_library(tmp_path):
    source = tmp_path / "user.c"
    source.write_text(
        '#include <math.h>\n#include <stdlib.h>\n#include "retqss_classic.h"\n'
        "double f(void) { return retQSS_random(0, 1) + retQSS_volume_capacity(1) + max2(1, 2); }\n"
    )
    flags = ["-std=gnu11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *flags, f"-I{INCLUDE_FOLDERS[0]}", source], check=True)

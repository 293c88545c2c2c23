"""Runs the code of each page of the manual, from top to bottom, in an empty folder.

Python blocks share their names. Of a shell block, the `pyretqss` commands run. A whole Modelica
model is saved under its name and loaded. A block with a `title` is saved as that file. A block
after the line `<!-- not run: why -->` is left alone.
"""

import re
import runpy
import shlex
import textwrap
from pathlib import Path

import pytest

from pyretqss.frontends import modelica

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(
    r"^(?P<excuse> *<!-- not run: .+ -->\n+)?(?P<indent> *)```(?P<language>\w*)"
    r'(?: title="(?P<title>.+?)")?\n(?P<code>(?s:.*?))^(?P=indent)```$',
    re.MULTILINE,
)
SHELLS = ("sh", "bash", "shell", "console")


def blocks_of(page):
    return [block for block in BLOCK.finditer(page.read_text("utf-8")) if not block["excuse"]]


def commands_in(code):
    lines = (line.removeprefix("$ ") for line in code.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("pyretqss ")]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if blocks_of(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks_of(page):
        code, title = textwrap.dedent(block["code"]), block["title"]
        if title:
            Path(title).write_text(code, "utf-8")
        if block["language"] == "python":
            # Models are translated from a file. Padding keeps the page's line numbers in errors.
            above = block.string.count("\n", 0, block.start("code"))
            script = tmp_path / f"{page.stem}_{above}.py"
            script.write_text("\n" * above + code, "utf-8")
            names = runpy.run_path(str(script), names, "__main__")
        elif block["language"] in SHELLS:
            for arguments in commands_in(code):
                cli(*arguments)
        elif block["language"] == "modelica" and (model := re.match(r"model (\w+)", code)):
            path = Path(title or f"{model[1]}.mo")
            path.write_text(code, "utf-8")
            assert modelica.load(path, {}).name == model[1]

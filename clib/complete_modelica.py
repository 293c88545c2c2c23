"""Adds to the Modelica package what is not kept there: its binary, the headers and the examples.

Run as a program, it completes the checkout's own package.
"""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODELS = ROOT / "models"
REFERENCES = MODELS / "references"
# A Modelica tool writes code for each particle, so an example starts with few.
MOST_PARTICLES = 12
EXAMPLES = """\
within RetQSS;
package Examples "Models to simulate and to copy"
  extends Icons.Example;
end Examples;
"""


def _note(name: str) -> str:
    return (
        "<p><em>Simulate with Animation</em> shows any particles in their mesh. <em>File &gt; Open "
        "Result File</em> opens the reference result,\n"
        f'<a href=\\"modelica://RetQSS/Resources/Reference/{name}.csv\\">'
        f"Resources/Reference/{name}.csv</a>.</p>\n"
    )


def as_example(text: str, name: str, inputs: list[str]) -> str:
    for file in inputs:
        text = text.replace(f'"{file}"', f'"modelica://RetQSS/Examples/{file}"')
    text = text.replace(f'"modelica://{name}"', '"modelica://RetQSS/Examples"')
    text = re.sub(rf'(model {name} "[^"]*"\n)', r"\1  extends RetQSS.Icons.Example;\n", text)
    if (REFERENCES / f"{name}.csv").exists():
        text = text.replace(f'</html>"));\nend {name};', f'{_note(name)}</html>"));\nend {name};')
    count = r"(?<=\n  parameter Integer N = )\d+"
    text = re.sub(count, lambda found: str(min(int(found[0]), MOST_PARTICLES)), text)
    return f"within RetQSS.Examples;\n{text}"


def write_examples(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    others = shutil.ignore_patterns(
        "*.mo", "*.py", "*.md", "__pycache__", "blocks", "diagrams", "references"
    )
    shutil.copytree(MODELS, folder, ignore=others)
    inputs = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    files = {"package.mo": EXAMPLES}
    names = []
    for model in [*sorted(MODELS.glob("*.mo")), *sorted(MODELS.glob("diagrams/*.mo"))]:
        text = model.read_text("utf-8")
        if not re.search("import retQSS|MMO_", text):  # the classic dialect is not Modelica
            files[model.name] = as_example(text, model.stem, inputs)
            names.append(model.stem)
    files["package.order"] = "".join(
        f"{n}\n" for n in sorted(names, key=lambda n: (n == "Parts", n))
    )
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8", newline="\n")


def complete(package: Path, archive: Path) -> None:
    # Only the static library, so that no simulation or FMU depends on where it was built.
    (package / "Resources/Library").mkdir(parents=True, exist_ok=True)
    shutil.copy2(archive, package / "Resources/Library")
    shutil.copytree(ROOT / "clib/include", package / "Resources/Include", dirs_exist_ok=True)
    shutil.copytree(REFERENCES, package / "Resources/Reference", dirs_exist_ok=True)
    write_examples(package / "Examples")


if __name__ == "__main__":
    complete(ROOT / "RetQSS.mo/RetQSS", ROOT / "build/clib/libretqss.a")

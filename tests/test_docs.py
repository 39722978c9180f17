"""The examples in the README and the docs run, and their links lead somewhere.

The blocks of a page run in order, in one scratch directory with copies of configs/ and problems/:

- `python` blocks share their names;
- a `yaml` block is a whole configuration, which has to be resolved and to pass its checks;
- in `sh` blocks, each line that starts with `sobspec` has to succeed, or to end as its comment
  says ("# exit status 3"). Other lines install, test or benchmark, and are left alone.
"""

import ast
import json
import re
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest

import sobspec
from sobspec._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell")


def blocks(page):
    """The language, first line and text of each block that can be run."""
    text = page.read_text("utf-8")
    return [
        (match[1], text.count("\n", 0, match.start(2)) + 1, match[2])
        for match in BLOCK.finditer(text)
        if match[1] in ("python", "yaml", *SHELLS)
    ]


def run_commands(text, capsys):
    for line in text.replace("\\\n", " ").splitlines():
        for command in line.split("&&"):
            words = shlex.split(command, comments=True)
            if not words or Path(words[0]).name != "sobspec":
                continue
            target = words.pop() if words[-2:-1] == [">"] else None
            expected = re.search(r"# exit status (\d+)", command)
            capsys.readouterr()
            status = main(words[1:-1] if target else words[1:])
            printed = capsys.readouterr()
            assert status == (int(expected[1]) if expected else 0), (line, *printed)
            if target:
                Path(target).write_text(printed.out, "utf-8")


@pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    for directory in ("configs", "problems"):
        shutil.copytree(ROOT / directory, tmp_path / directory)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, line, text in blocks(page):
        placed = "\n" * (line - 1) + text  # so that an error names the line of the page
        if language == "python":
            exec(compile(placed, str(page), "exec"), names)
        elif language == "yaml":
            Path("block.yaml").write_text(placed, "utf-8")
            solution = sobspec.run("block.yaml")
            assert solution.resolved and all(solution.checks.values()), (line, solution)
        else:
            run_commands(text, capsys)


@pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
def test_the_notebook_runs():
    """Without a kernel: a cell's last expression is its output, and a figure shows as a PNG."""
    cells = json.loads((ROOT / "docs/tour.ipynb").read_text("utf-8"))["cells"]
    names, outputs = {"__name__": "__main__"}, []
    for cell in cells:
        if cell["cell_type"] == "code":
            *first, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(first, []), cell["id"], "exec"), names)
            outputs.append(eval(compile(ast.Expression(last.value), cell["id"], "eval"), names))
    pictures = [output._repr_png_() for output in outputs if hasattr(output, "_repr_png_")]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 3
    assert "energy is conserved: passed" in repr(outputs[0])


def test_the_citation_has_the_version():
    assert f"\nversion: {sobspec.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and anchor of each relative link and image."""
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for match in re.finditer(r'\]\(([^)\s]+)\)|(?:src|href)="([^"]+)"', text):
        path, _, anchor = unquote(match[1] or match[2]).partition("#")
        if ":" not in path:
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_resolve(page):
    broken = [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and path.suffix == ".md" and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_picture_is_shown():
    shown = {path for page in PAGES for path, _ in links(page)}
    assert {path.resolve() for path in (ROOT / "docs/images").iterdir()} <= shown


def test_the_tutorial_quotes_the_shipped_configuration():
    quoted = next(text for kind, _, text in blocks(ROOT / "docs/tutorial.md") if kind == "yaml")
    assert (ROOT / "configs/ornstein_uhlenbeck.yaml").read_text("utf-8").endswith(quoted)

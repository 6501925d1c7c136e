"""The manual's examples are run as they stand."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

PAGES = sorted((Path(__file__).resolve().parents[1] / "docs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_commands(permabench, page):
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        ran = permabench(*arguments)
        assert (program, ran.status) == ("permabench", 0), ran.err


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python(permabench, page):
    Path("example.py").write_text("".join(blocks(page, "python")), "utf-8")
    assert runpy.run_path("example.py")["result"].trusted.any()

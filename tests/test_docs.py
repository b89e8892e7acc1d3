"""Every code block of the manual runs, and its links and its list of names are true.

A page's blocks run in order, in a temporary folder, and its Python blocks share their names.
A block with a title is a file to write. The README's two `bash` blocks set up a new
environment, so `.ci/run` runs those.
"""

import importlib.util
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rsb_asktell as rsb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
DRIVER = """
def _run_blocks():
    import json, pathlib, subprocess, sys
    for language, title, code in json.load(sys.stdin):
        if title:
            pathlib.Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, code.splitlines()[0], "exec"), globals())
        elif language == "sh":
            subprocess.run(["sh", "-e", "-c", code], check=True)
        else:
            assert language in ("text", "bash"), f"a block of {language!r} would go untested"
_run_blocks()
"""


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in text_of(p)], ids=name_of)
def test_the_code_runs(page, tmp_path):
    text = text_of(page)
    if needs := re.match("<!-- needs: (.+) -->", text):
        for module in needs[1].split(", "):
            if not importlib.util.find_spec(module):
                pytest.skip(f"{module} is not installed")
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == text.count("```")
    assert sum(language == "bash" for language, _, _ in blocks) == 2 * (page == PAGES[0])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "-c", DRIVER],
        input=json.dumps(blocks),
        cwd=tmp_path,
        env={**os.environ, "PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", BLOCK.sub("", text_of(page))):
        found = page.parent / target if target else page
        assert found.exists(), target
        if anchor:
            headings = re.findall("^#+ (.+)", text_of(found), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_names_everything_public():
    words = set(re.findall(r"\w+", " ".join(re.findall("`(.+?)`", text_of(ROOT / "docs/api.md")))))
    for name in rsb.__all__:
        thing = getattr(rsb, name)
        names = {name}
        if inspect.isclass(thing):
            ours = (base for base in thing.__mro__ if base.__module__.startswith("rsb_"))
            names.update(*map(vars, ours))
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            made_by_us = thing in (rsb.Assessment, rsb.Request, rsb.Result, rsb.SimulatorCheck)
            names.update([] if made_by_us else inspect.signature(thing).parameters)
        assert {n for n in names if not n.startswith("_")} - words == set(), name

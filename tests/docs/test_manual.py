import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from rig.cli.main import build_app
from rig.measure.plans import load_plan

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ("rig", "instruments", "radar_fw")
REFERENCE = sorted((ROOT / "docs/reference").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@cache
def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES + REFERENCE, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_every_command_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES)
    names = [command.name for command in build_app().registered_commands]
    assert [name for name in names if f"rig {name}" not in text] == []


def test_troubleshooting_quotes_real_messages():
    files = (path for name in PACKAGES for path in (ROOT / name).rglob("*.py"))
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    source = re.sub(r'"\n\s*f?"', "", source)  # joins a message that spans lines
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    quoted = re.findall(r"“(.*?)”", page)
    assert quoted
    parts = (part.strip() for message in quoted for part in message.split("…"))
    assert [part for part in parts if part not in source] == []


@pytest.mark.parametrize("name", ["README.md", "docs/plans.md"])
def test_the_example_plans_load(name, tmp_path):
    examples = blocks(ROOT / name, "yaml")
    assert examples
    for text in examples:
        (tmp_path / "plan.yaml").write_text(text)
        assert all(each.limited_metrics() for each in load_plan(tmp_path / "plan.yaml").scenarios)


def test_the_python_examples_run(tmp_path):
    script, test = blocks(ROOT / "docs/python.md", "python")
    (tmp_path / "test_example.py").write_text(test)
    for command, words in ((["-c", script], " pass\n"), (["-m", "pytest"], "2 passed")):
        done = subprocess.run(
            [sys.executable, *command], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert words in done.stdout

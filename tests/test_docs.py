"""The manual's examples are run, and its links are followed."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from sessions import schema
from sessions.plan import _TABLES, _keys, parse_plan
from studyapp.cli.main import app
from studyapp.demo import study as demo
from tests.support.commands import studyapp
from tests.support.demos import with_small_pictures
from tests.support.records import make_study, rate, sql
from tests.support.videos import write_video

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These need a person at a screen, a cluster, or files that are not ours. They are parsed here, and run by other tests.
ONLY_PARSED = re.compile(
    r"studyapp( (run|preview|check|demo|console|new|build|merge|import)\b|$)|pilot|\.mat\b|\.yuv\b"
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text_of(page))


def commands(page):
    lines = "\n".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines if line.startswith("studyapp")]


def pages_with(find):
    return pytest.mark.parametrize("page", [page for page in PAGES if find(page)], ids=lambda page: page.name)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The files that the examples name. `study` is the demo with smaller pictures."""
    folder = tmp_path_factory.mktemp("lab")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(demo, "PLAN", with_small_pictures(demo.PLAN))
        demo.prepare_demo(folder / "study")
    studyapp("export", folder / "study", "ratings", "-o", folder / "ratings.csv")
    studyapp("preprocess", folder / "study", "-o", folder / "tvsq.csv")
    write_video(folder / "source.y4m", 20, (192, 192), 10)
    write_video(folder / "encoded.mp4", 20, (192, 192), 10, options={"crf": "40"})
    shutil.copy(folder / "encoded.mp4", folder / "recording.mp4")
    (folder / "commute.csv").write_text("kbps\n" + "80\n20\n" * 60)
    return folder


def test_the_examples_run(lab, tmp_path, monkeypatch):
    ran = 0
    for page in PAGES:
        monkeypatch.chdir(shutil.copytree(lab, tmp_path / page.stem))
        for words in commands(page):
            if not ONLY_PARSED.search(" ".join(words)):
                studyapp(*words[1:])
                ran += 1
        if code := blocks(page, "python"):
            notes = "import warnings, studyapp.api; warnings.simplefilter('default', studyapp.api.StudyWarning)"
            subprocess.run([sys.executable, "-c", "\n".join([notes, *code])], check=True)  # those are meant to be seen
            ran += len(code)
    assert ran > 15


@pages_with(commands)
def test_every_command_is_one_that_exists(page):
    group = typer.main.get_command(app)
    for _, *words in commands(page):
        if words:
            group.commands[words[0]].make_context(words[0], words[1:])  # raises at a word it does not know


@pages_with(lambda page: blocks(page, "toml"))
def test_every_plan_is_valid(page):
    for plan in blocks(page, "toml"):
        assert parse_plan(plan if plan.startswith("name") else f'name = "x"\n{plan}').name


def test_the_query_runs(tmp_path):
    rate(make_study(tmp_path), "s01", "a", [40, 60] * 15, late={3})
    (query,) = blocks(ROOT / "docs/formats.md", "sql")
    assert sql(tmp_path, query) == [("s01", "a", 50, 1)]


def test_the_tables_of_keys_are_current():
    written = runpy.run_path(str(ROOT / "scripts/document_keys.py"))["manual"]()
    assert text_of(ROOT / "docs/formats.md") == written, "Run: python scripts/document_keys.py"


def test_every_column_and_key_is_documented():
    manual = "".join(text_of(ROOT / f"docs/{page}.md") for page in ("formats", "stimuli", "languages"))
    names = {name for table in schema.metadata.tables.values() for name in (table.name, *table.c.keys())}
    names |= {key for table in _TABLES for key in _keys(table)}
    assert [name for name in names if not re.search(rf"[`\[.]{name}[`\].]|^{name} =", manual, re.MULTILINE)] == []


@pages_with(text_of)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", text_of(page))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

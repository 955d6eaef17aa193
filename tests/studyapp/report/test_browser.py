"""The page, alone in a folder, in a real browser."""

import html
import os
import re
import shutil
import subprocess

import pytest

from tests.support.needs import need

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)
# The page allows no script, so another page looks at it from outside.
INSPECTOR = """<iframe src="index.html" style="width: {width}px; height: 600px" onload="
    const page = this.contentDocument, root = page.documentElement;
    document.title = [
        page.images.length, [...page.images].filter(image => image.naturalWidth > 1000).length,
        this.contentWindow.performance.getEntriesByType('resource').length,
        page.querySelectorAll('script, u, i, td b').length, root.scrollWidth - root.clientWidth,
        page.querySelector('h1').innerText,
    ].join('|')"></iframe>"""


@pytest.fixture
def browse(report, tmp_path):
    browser = need("chromium", "chromium-browser", "google-chrome")
    shutil.copy(report.folder / "index.html", tmp_path)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def run(name, *options):
        command = [browser, *FLAGS, *as_root, f"--user-data-dir={tmp_path / 'profile'}", *options]
        command.append((tmp_path / name).as_uri())
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240, check=True).stdout

    return run


def test_the_page_needs_no_other_file_and_shows_text_as_text(report, browse, tmp_path):
    (tmp_path / "inspector.html").write_text(INSPECTOR.format(width=420))
    title = re.search("<title>(.*)</title>", browse("inspector.html", "--allow-file-access-from-files", "--dump-dom"))
    images, drawn, fetched, injected, overflow, heading = html.unescape(title[1]).split("|")
    assert int(images) == int(drawn) == len(list(report.folder.glob("figures/*.png")))
    assert (fetched, injected, overflow, heading) == ("0", "0", "0", "<script>pilot</script>")
    assert not re.search(r"""(src|href)=["']?(https?:|//)|url\(|@import""", report.html)


def test_the_page_prints_with_its_figures(report, browse, tmp_path):
    browse("index.html", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    printed = (tmp_path / "page.pdf").read_bytes()
    assert 5 <= len(re.findall(rb"/Type /Page\b", printed)) <= 14
    assert printed.count(b"/Subtype /Image") >= len(list(report.folder.glob("figures/*.png")))

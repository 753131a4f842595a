"""A report opens in a real browser, shows its figures, runs nothing of the user's, and prints."""

import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from fsa_py import report, study

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
SITE = "<img src=x onerror=\"document.title='ran'\"> 雄"
# The report allows no script, so a page beside it measures it in a frame.
PROBE = """<pre></pre><iframe src="report.html" width="800" onload="
const page = this.contentDocument;
document.querySelector('pre').textContent = JSON.stringify({
  title: page.title,
  headings: [...page.querySelectorAll('h2')].map(each => each.id),
  drawn: [...page.images].map(each => each.naturalWidth > 100),
  sites: [...page.querySelectorAll('.headline td:first-child')].map(each => escape(each.innerText)),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  fetched: this.contentWindow.performance.getEntriesByType('resource').length,
})"></iframe>"""


def browse(folder, *arguments):
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, *flags, f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=240).stdout.decode()


@pytest.mark.skipif(
    not (BROWSER or os.environ.get("FSA_PY_REQUIRE_BROWSER")), reason="Chromium is not installed"
)
@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_the_page_in_chromium(tmp_path):
    sites = [study.simulate(N=400, k=5, phi=0.8, p=0.5, seed=1).assign(site=x) for x in ("a", SITE)]
    report(pd.concat(sites), tmp_path, title="Two ponds")
    (tmp_path / "probe.html").write_text(PROBE, encoding="utf-8")
    shown = browse(tmp_path, "--dump-dom", (tmp_path / "probe.html").as_uri())
    seen = json.loads(re.search("<pre>(.*?)</pre>", shown)[1])
    assert seen["title"] == "Two ponds"
    assert seen["headings"] == [
        *("estimates", "warnings", "choices", "figures", "tables"),
        *("data", "assumptions", "models", "methods"),
    ]
    assert seen["drawn"] == [True] * 3
    assert any(site.startswith("%3Cimg") and site.endswith("%u96C4") for site in seen["sites"])
    assert (seen["overflow"], seen["fetched"]) == (0, 0)

    browse(tmp_path, f"--print-to-pdf={tmp_path / 'a.pdf'}", (tmp_path / "report.html").as_uri())
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "a.pdf").read_bytes())) <= 8

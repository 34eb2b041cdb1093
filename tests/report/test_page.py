"""The HTML report, as text and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import hhme
from hhme.report.views import canvas, html_page, result_page
from report.runs import CLASSES, NAME

# The report has no script, and forbids any, so a page around it does the measuring.
FRAMES = """<!DOCTYPE html><body><script>
const facts = {};
for (const width of [1280, 360]) {
  const frame = Object.assign(document.createElement("iframe"), {src: "report.html", width});
  frame.onload = () => {
    const report = frame.contentDocument, images = [...report.images];
    facts[width] = {
      title: report.title,
      overflow: report.documentElement.scrollWidth - report.documentElement.clientWidth,
      drawn: images.map(image => image.naturalWidth > 0),
      narrowest: Math.min(...images.map(image => image.width)),
      columns: new Set(images.slice(1, 4).map(image => image.x)).size,
      injected: report.querySelectorAll("script, b").length,
      text: report.body.innerText,
    };
    document.title = JSON.stringify(facts);
  };
  document.body.append(frame);
}
</script>"""


def test_report_is_self_contained_and_complete(saved):
    text = (saved / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="([^"]*)"', text)
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "<script" not in text
    assert "synthetic" not in text.split("<details>")[0]
    for part in ("Assumptions", "Calibration", "Curves by class", "Attack ratio by household size"):
        assert f"<h2>{part}</h2>" in text
    for fact in ("0.3500", "2020-12-11 (day 10)", "Calibration is without policies"):
        assert fact in text


def test_a_synthetic_population_and_given_rates_are_noted():
    population = hhme.Population(["a"], [[1], [2]], [1, 1], synthetic=True)
    run = hhme.Model(population, hhme.sir(), beta_int=0.1, beta_ext=0).project(5)
    with canvas.for_files():
        text = html_page.render(result_page.page(run))
    assert 'role="note">The population is synthetic' in text
    assert "Nothing was calibrated" in text
    assert "synthetic" in run._repr_html_()


def test_report_in_a_browser_at_desktop_and_phone_widths(saved, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("chromium is not on PATH")
    shutil.copy(saved / "report.html", tmp_path)
    (tmp_path / "frames.html").write_text(FRAMES)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    target = [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frames.html").as_uri()]
    shown = subprocess.run([browser, *flags, *target], capture_output=True, timeout=180, check=True)
    facts = json.loads(html.unescape(re.search("<title>(.*)</title>", shown.stdout.decode())[1]))
    for width, columns in (("1280", 3), ("360", 1)):
        seen = facts[width]
        assert seen["title"].startswith(NAME)
        assert (seen["overflow"], seen["injected"], seen["columns"]) == (0, 0, columns)
        assert seen["drawn"] == [True] * 11
        assert seen["narrowest"] >= 300
        assert all(name in seen["text"] for name in (NAME, *CLASSES))

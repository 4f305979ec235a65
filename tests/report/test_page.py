import json
import re
from contextlib import contextmanager

import pytest
from exploring import small_design

import archsim

HOSTILE = "</script><img src=x onerror=alert(1)> $\\frac$"
PIXEL = """([x, y]) => {
    const canvas = document.querySelector("#viewer canvas");
    return [...canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data].slice(0, 3);
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("pages")
    design = small_design(made)
    text = design.read_text().replace("A small filter", json.dumps(HOSTILE))
    design.write_text(text.replace("sigma: 10", "sigma: 10, remark: none"))
    return made


@pytest.fixture(scope="module")
def opened(tool, folder):
    """Shows a result in Chromium. The page must fetch nothing, and raise neither an error nor a dialog."""
    program = tool("chromium")
    from playwright.sync_api import sync_playwright

    @contextmanager
    def show(result):
        archsim.review(result, folder / "page.html")
        page, trouble = browser.new_page(offline=True), []
        page.set_default_timeout(20_000)
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.endswith("page.html") or trouble.append(request.url))
        page.goto((folder / "page.html").as_uri())
        yield page
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
        assert trouble == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield show
        browser.close()


@pytest.fixture(scope="module")
def comparison(folder):
    source = archsim.Source(scene="step-edge", noise=0)
    return archsim.compare(folder / "small.yaml", vary={"by": "0,20"}, source=source, pictures=True)


def test_a_comparison_has_every_part(opened, comparison):
    with opened(comparison) as page:
        assert re.match(r"PASS\s+Both pass. Against by=0, by=20 .*costs", page.inner_text("#headline"))
        assert HOSTILE in page.inner_text("header")
        parts = ["Blocks", "Resources", "Latency", "Timing", "Quality", "Frames", "Figures", "Reproduce"]
        assert page.locator("nav a").all_inner_texts() == parts
        assert page.locator("#timing .chart:visible svg").count() == 2
        bases = page.locator("#figures tbody tr:has(.number:not(:empty)):not(:first-child) td:last-child")
        assert set(bases.all_inner_texts()) == {"calculated", "simulated", "estimated"}
        assert page.locator("#diagram .block:visible").count() == 10
        assert "9\N{MULTIPLICATION SIGN}8" in page.locator("#diagram .bits").all_text_contents()
        page.click("#switch [data-point='1']")
        lift = page.locator("#diagram .block:visible", has_text="brighten").text_content()
        assert f"{comparison.points[1]['cost.blocks.lift.lut']} LUT" in lift
        record = comparison.points[1]["reproduce"]
        ending = page.inner_text("#reproduce")
        assert all(words in ending for words in (record["command"], record["files"][0]["sha256"], "type: brighten"))
        page.emulate_media(media="print")
        assert page.locator("#diagram .block:visible").count() == 20
        assert not page.is_visible("nav")
        assert page.locator("#stills img:visible").count() == 3


def test_the_wipe_the_zoom_and_the_difference(opened, comparison):
    with opened(comparison) as page:
        page.wait_for_selector("canvas[data-ready]")
        # The clean frame is 168 on the left and 88 on the right, and the last output 20 brighter.
        assert (page.evaluate(PIXEL, [0.1, 0.3]), page.evaluate(PIXEL, [0.9, 0.3])) == ([168] * 3, [108] * 3)
        page.locator("#wipe").fill("5")
        assert page.evaluate(PIXEL, [0.1, 0.3]) == [188] * 3
        page.select_option("#zoom", "16")
        assert page.evaluate(PIXEL, [0.9, 0.3]) != [108] * 3
        page.select_option("#zoom", "1")
        page.check("#difference")
        assert page.evaluate(PIXEL, [0.1, 0.3]) == [128 + 4 * 20] * 3


def test_a_saved_result_gives_the_same_page(comparison, tmp_path):
    (tmp_path / "saved.json").write_text(json.dumps(comparison.to_json()))
    archsim.review(comparison, tmp_path / "first.html")
    archsim.review(tmp_path / "saved.json", tmp_path / "again.html")
    assert (tmp_path / "first.html").read_text() == (tmp_path / "again.html").read_text()


def test_a_failure_a_check_and_a_design_with_no_pictures(opened, folder):
    with opened(archsim.run(folder / "small.yaml", settings={"bypass": 2})) as page:
        assert re.match(r"FAIL\s+small fails", page.inner_text("#headline"))
        assert "deadlock" in page.inner_text(".remark.bad")
    with opened(archsim.check(folder / "small.yaml", settings={"target": "asic-350nm"})) as page:
        assert "gates" in page.inner_text("#headline")
        assert page.locator("section .basis.simulated:not(dt *)").count() == 0
    with opened(archsim.run("memory-traffic")) as page:
        assert "turnaround" in page.inner_text("#timing")


def test_a_sweep_has_a_live_plot_and_a_sortable_table(opened, folder):
    vary = {"window": "3x3,5x5,4x4", "by": "0,9,100", "remark": [f"'{HOSTILE}'".replace("$", "")]}
    options = {"only": "pixels,cost", "require": ["quality.psnr_out > 15"], "jobs": 1, "pictures": True}
    swept = archsim.sweep(folder / "small.yaml", folder / "swept", vary=vary, **options)
    with opened(folder / "swept") as page:
        assert "4 of 9 points pass" in page.inner_text("#headline")
        front = {int(each.get_attribute("data-point")) for each in page.locator("#plot .pareto").all()}
        assert front == set(swept.summary["front"])
        assert page.locator("#plot circle").count() == 6
        page.uncheck("#plot-failing")
        assert page.locator("#plot circle").count() == 4
        page.hover("#plot [data-point='4']")
        assert "window=5x5, by=9, remark='</script>" in page.inner_text("#tip")
        page.click("#plot [data-point='4']")
        assert page.get_attribute("#table .picked", "data-point") == "4"
        page.select_option("#plot-x", label="window")
        assert "5x5" in page.locator("#plot text").all_text_contents()
        measured = [point for point in swept.points if point.verdict != "invalid"]
        rising = [str(point["point"]) for point in sorted(measured, key=lambda point: point["quality.psnr_out"])]
        for order in (rising, rising[::-1]):
            page.click("#table th:has-text('PSNR out') button")
            assert page.locator("#table tbody td:first-child").all_inner_texts() == [*order, "6", "7", "8"]
        page.wait_for_selector("canvas[data-ready]")

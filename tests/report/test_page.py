import base64
import io
import json
import re

import numpy as np
import pytest
from exploring import HOSTILE
from PIL import Image

import archsim

PIXEL = """([x, y]) => {
    const canvas = document.querySelector("#viewer canvas");
    return [...canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data].slice(0, 3);
}"""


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


@pytest.fixture(scope="module")
def too_slow():
    return archsim.run(
        "denoise-1080p", settings={"clocks.core": "120MHz"}, source=archsim.Source(frames=1), pictures=True
    )


def test_a_failure_is_marked_where_it_lies(opened, too_slow, comparison):
    with opened(too_slow) as page:
        assert page.locator(".block.failing:visible .name").all_text_contents() == ["camera"]
        assert page.locator(".block.slow:visible .name").all_text_contents() == ["luma", "frames"]
        assert page.locator("#timing td.bad:not(.number)").all_inner_texts() == ["camera (overflow)"]
        assert page.locator("#timing svg text", has_text="overflow; peak 32 of 32").count() == 1
        assert all("assume that timing is met" in page.inner_text(part) for part in ("#frames", "#quality"))
        assert "if timing were met" in page.inner_text(".tiles")
    with opened(comparison) as page:
        assert page.locator(".caveat, .failing, .slow").count() == 0


def test_a_sub_graph_is_folded_and_a_blocks_wires_light_up(opened, too_slow):
    with opened(too_slow) as page:
        assert page.locator(".block:visible").count() == 6
        luts = sum(cost["lut"] for name, cost in too_slow["cost.blocks"].items() if name.startswith("luma_"))
        assert f"16 blocks{luts:,} LUT" in re.sub(r"\s*\n\s*", "", page.text_content(".folded"))
        page.click(".folded")
        assert page.locator(".block:visible").count() == 6 + 16 + 2
        page.hover("[data-name='luma_divider']")
        lit = page.locator(".net.lit").evaluate_all(
            "nets => nets.map((net) => net.dataset.from + '>' + net.dataset.to)"
        )
        assert sorted(lit) == ["luma_divider>luma_border", *(f"luma_filter{n}>luma_divider" for n in range(3))]


def test_a_1080p_page_can_be_mailed_and_its_middle_is_exact(opened, too_slow, folder):
    with opened(too_slow) as page:
        assert (folder / "page.html").stat().st_size < 5_000_000
        exact = page.locator("#stills .exact").last
        left, top = (int(exact.get_attribute(f"data-{side}")) for side in ("left", "top"))
        part, whole = (
            np.asarray(Image.open(io.BytesIO(base64.b64decode(text.rpartition(",")[2]))))
            for text in (exact.get_attribute("src"), too_slow["review.pictures.output"])
        )
        assert part.shape[1] > 600 and np.array_equal(part, whole[top:-top, left:-left])
        assert f"only the middle {part.shape[1]}" in page.inner_text("#frames")


def test_four_points_have_a_line_and_a_tab_each_and_the_bar_hides_no_heading(opened, folder):
    four = archsim.compare(folder / "small.yaml", vary={"by": "0,20", "window": "3x3,5x5"})
    with opened(four) as page:
        assert page.locator("#switch button").all_inner_texts() == [*"ABCD"]
        assert re.match(r"D\s+by=20, window=5x5 against A, costs", page.locator("#trades li").all_text_contents()[3])
        for width in (1280, 420):
            page.set_viewport_size({"width": width, "height": 700})
            page.click("nav a:has-text('Timing')")
            bar, heading = (page.locator(part).bounding_box() for part in ("nav", "#timing h2"))
            assert 0 <= heading["y"] - (bar["y"] + bar["height"]) < 80
        page.set_viewport_size({"width": 1280, "height": 700})

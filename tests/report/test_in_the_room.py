"""The review page as it is used in a meeting: picking a sweep's points, going back, by keyboard and on paper."""

import io
import math
import re
import unicodedata

import pytest
from pypdf import PdfReader

import archsim

FOCUSED = "document.activeElement.dataset.point"


@pytest.fixture(scope="module")
def swept(folder):
    """240 points. `remark` changes nothing, so 60 lie in each place. Those with by=100 fail."""
    vary = {"window": "3x3,5x5", "by": "0,100", "remark": "1..60"}
    options = {"only": "pixels,cost", "require": ["quality.psnr_out > 15"], "jobs": 1, "pictures": True}
    return archsim.sweep(folder / "small.yaml", folder / "room", vary=vary, **options)


def listed(page):
    return [int(text) for text in page.locator("#table tbody td:first-child").all_inner_texts()]


def on_paper(page):
    """Each page's text, and the size in points of the smallest."""
    texts, sizes = [], []

    def note(text, page_matrix, text_matrix, font, size):
        if text.strip():
            sizes.append(size * math.hypot(*text_matrix[:2]) * math.hypot(*page_matrix[:2]))

    for sheet in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages:
        texts.append(" ".join(unicodedata.normalize("NFKC", sheet.extract_text(visitor_text=note)).split()))
    return texts, min(sizes)


def test_a_picked_point_shows_its_command_its_figures_and_its_whole_problem(opened, folder):
    vary = {"bypass": "auto,2"}
    found = archsim.sweep(folder / "small.yaml", folder / "stuck", vary=vary, jobs=1)
    stuck = [*found.points][1]
    with opened(found) as page:
        page.click("#table tr[data-point='1']")
        panel = " ".join(page.inner_text("#picked").split())
        problem = stuck["problems"][0]
        assert stuck["command"].endswith("small.yaml --set bypass=2")
        assert all(each in panel for each in (stuck["command"], problem["message"], problem["fix"], "are of #0, not"))
        assert f"LUTs {stuck['cost.lut']:,}" in panel
        page.locator("#timing h2").scroll_into_view_if_needed()
        assert "#0, the cheapest point" in page.inner_text("nav") and page.locator("nav").bounding_box()["y"] == 0


def test_the_plot_marks_the_pick_counts_stacks_and_colours_what_fails(opened, swept):
    with opened(swept) as page:
        page.select_option("#plot-colour", label="window")
        dots = {n: page.locator(f"#plot [data-point='{n}']") for n in (0, 60, 120, 180)}
        assert dots[60].get_attribute("stroke") == dots[0].get_attribute("fill") != dots[180].get_attribute("stroke")
        page.click("#table tr[data-point='125']")
        assert page.get_attribute("#plot .ring", "cx") == dots[120].get_attribute("cx")
        flags = page.locator("#plot .flag")
        assert sorted(flags.all_text_contents()) == ["#125, \xd760", "cheapest, \xd760", "\xd760", "\xd760"]
        boxes = [flag.bounding_box() for flag in flags.all()]
        for index, one in enumerate(boxes):
            for other in boxes[:index]:
                assert any(
                    abs(one[at] - other[at]) >= (one if one[at] < other[at] else other)[size]
                    for at, size in (("x", "width"), ("y", "height"))
                )
        page.click("#picked button[data-point='121']")
        assert page.get_attribute("#table .picked", "data-point") == "121"


def test_the_filter_and_back_agree_with_what_is_shown(opened, swept, folder):
    (folder / "other.html").write_text("<p>elsewhere")
    with opened(swept) as page:
        page.click("#table tr[data-point='0']")
        page.select_option("#table-filter", "fail")
        assert listed(page) == [*range(60, 120), *range(180, 240)] and "#0, is not among" in page.inner_text("#points")
        page.select_option("#plot-x", label="window")
        page.click("nav a:has-text('Figures')")
        page.uncheck("#plot-failing")
        page.goto((folder / "other.html").as_uri())
        for _ in range(2):  # to the link's target, and to before it was followed
            page.go_back()
            assert (page.input_value("#table-filter"), len(listed(page))) == ("fail", 120)
            assert not page.is_checked("#plot-failing") and page.locator("#plot .fail").count() == 0
            assert "window" in page.locator("#plot .title").all_text_contents() and "#0" in page.inner_text("#picked")


def test_the_keyboard_reaches_points_rows_blocks_and_the_viewer(opened, swept):
    with opened(swept) as page:
        press = page.keyboard.press
        page.focus("#plot-failing")
        for key in ("Tab", "Home", "ArrowRight", "Enter"):
            press(key)
        assert page.evaluate(FOCUSED) == page.get_attribute("#table .picked", "data-point") == "1"
        assert "remark=2" in page.inner_text("#tip")
        page.focus("#table th:has-text('#') button")
        for first in (0, 239):
            press("Enter")
            assert listed(page)[0] == first and page.evaluate("document.activeElement.textContent") == "#"
        page.locator("#table th button").last.focus()
        for key in ("Tab", "Home", "ArrowDown", "Space"):
            press(key)
        assert page.evaluate(FOCUSED) == "238" and page.inner_text("#picked h3").startswith("#238")
        page.focus(".block[tabindex='0']")
        press("ArrowDown")
        assert page.locator(".net.lit").count() and page.locator(".block.lit:focus").count() == 1
        page.wait_for_selector("canvas[data-ready]")
        page.focus("#difference")
        for key in ("Tab", "ArrowRight", "+"):
            press(key)
        assert (page.input_value("#wipe"), page.input_value("#zoom")) == ("55", "2")
        before = page.evaluate("document.activeElement.toDataURL()")
        press("Shift+ArrowDown")
        assert page.evaluate("document.activeElement.toDataURL()") != before


def test_paper_has_every_row_under_its_headings_or_says_what_is_left_out(opened, swept):
    with opened(swept) as page:
        assert re.search(r"Left out: \d+ columns", " ".join(on_paper(page)[0]))
        page.check("#table-wide")
        heads = page.locator("#table th span").all_inner_texts()[2:]
        texts, smallest = on_paper(page)
        rows = [re.findall(r"(?<!\S)(\d+) (?:pass|fail)\b", text) for text in texts]
        parts = math.ceil(len(heads) / 8)
        assert sorted(int(row) for own in rows for row in own) == sorted([*range(240)] * parts) and parts > 1
        assert all("# Verdict" in text for text, own in zip(texts, rows, strict=True) if own)
        whole = "".join(texts).replace(" ", "")
        assert all(head.replace(" ", "") in whole for head in heads) and "Leftout" not in whole
        assert smallest >= 5.9


@pytest.mark.parametrize(("command", "design"), [(archsim.run, "denoise-1080p"), (archsim.check, "camera-auto")])
def test_a_printed_diagram_has_every_block_in_text_that_can_be_read(opened, command, design):
    result = command(design, source=archsim.Source(frames=1, input_size="64x48"))
    with opened(result) as page:
        texts, smallest = on_paper(page)
        drawn = "".join(texts).replace(" ", "")
        assert ("Part1of2down" in drawn) == (design == "camera-auto")
        assert all(block["name"] + block["type"] in drawn for block in result["review.diagram.blocks"])
        assert smallest >= 5.9

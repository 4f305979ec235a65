import json
from contextlib import contextmanager

import pytest
from exploring import HOSTILE, small_design

import archsim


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
        page.on("request", lambda request: request.url.startswith(folder.as_uri()) or trouble.append(request.url))
        page.goto((folder / "page.html").as_uri())
        yield page
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.close()
        assert trouble == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield show
        browser.close()

import shutil

import pytest


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("No Chromium on the PATH, so the web pages are not tested")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a page from its file. The test fails if it raises an error or asks for anything else."""
    context, faults, path = browser.new_context(has_touch=True), [], tmp_path / "page.html"
    page = context.new_page()
    page.set_default_timeout(20_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(path.as_uri()) or faults.append(request.url))

    def opened(data, script=None):
        path.write_bytes(data)
        if script:
            page.add_init_script(script)
        page.goto(path.as_uri())
        return page

    yield opened
    context.close()
    assert faults == []

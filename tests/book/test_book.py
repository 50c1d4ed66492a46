"""The book, built as `make book` builds it."""

import re
import subprocess
import sys
from functools import partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import unquote, urlsplit

import browser
import pytest

import rangeonly
from rangeonly.paper.items import EQUATIONS, label


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text = path.read_text(encoding="utf-8")
        self.ids, self.links, self.loads = set(), [], []
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.ids.add(attributes.get("id"))
        if address := attributes.get("href") or attributes.get("src"):
            (self.links if tag in ("a", "use") else self.loads).append(address)


@pytest.fixture(scope="module")
def book(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    subprocess.run([sys.executable, repository / "book" / "build.py", folder], check=True)
    return folder


@pytest.fixture(scope="module")
def pages(book):
    return {path: Page(path) for path in book.rglob("*.html") if "_static" not in path.parts}


def test_the_contents_lead_to_every_notebook_and_manual_page(repository, book, pages):
    sources = [*repository.glob("notebooks/*.ipynb"), *repository.glob("docs/*.md")]
    wanted = {f"{source.parent.name}/{source.stem}.html" for source in sources}
    assert wanted | {"api.html"} <= set(pages[book / "index.html"].links)


def test_every_link_resolves_and_nothing_loads_from_outside(pages):
    for path, page in pages.items():
        for address in page.links + page.loads:
            parts = urlsplit(address)
            if parts.scheme or parts.netloc:
                assert address not in page.loads, path
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            assert target.is_file(), (path, address)
            assert not parts.fragment or parts.fragment in pages[target].ids, (path, address)


def test_each_equation_in_the_ledger_links_to_a_section_that_checks_it(book, pages):
    ledger = pages[book / "notebooks" / "08-ledger.html"].text
    for equation in map(label, EQUATIONS):
        link = rf'<a [^>]*href="([^"#]+)#([^"]+)"[^>]*>(?:<span[^>]*>)?{re.escape(equation)}<'
        name, anchor = re.findall(link, ledger)[-1]
        section = pages[book / "notebooks" / name].text.partition(f'<section id="{anchor}">')[2]
        assert re.search(f"✓[^\n]*{re.escape(equation)}", section.partition("</section>")[0]), (
            equation
        )


def test_the_reference_has_every_public_function(book, pages):
    assert {f"rangeonly.{name}" for name in rangeonly.__all__} <= pages[book / "api.html"].ids


def test_the_widget_page_has_a_still_picture(book, pages):
    assert "../_images/explorer.png" in pages[book / "notebooks" / "explore.html"].loads


def test_a_folder_that_is_not_a_book_is_left_alone(repository, tmp_path):
    (tmp_path / "mine.txt").touch()
    build = subprocess.run([sys.executable, repository / "book" / "build.py", tmp_path])
    assert build.returncode == 2 and (tmp_path / "mine.txt").exists()


@pytest.mark.skipif(browser.find_chromium() is None, reason=browser.MISSING)
def test_in_a_browser_the_maths_is_typeset_and_fits_and_search_works(book, pages):
    handler = partial(SimpleHTTPRequestHandler, directory=book)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, browser.open_page() as page:
        Thread(target=server.serve_forever, daemon=True).start()
        home, outside = f"http://127.0.0.1:{server.server_port}/", []
        page.on("request", lambda each: each.url.startswith(home) or outside.append(each.url))
        try:
            for path in (path for path, each in pages.items() if 'class="math ' in each.text):
                page.goto(home + path.relative_to(book).as_posix())
                page.evaluate(
                    "MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)"
                )
                assert page.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0, path
                clipped = page.eval_on_selector_all(
                    "div.math:has(mjx-math)",
                    "a => a.filter(e => e.querySelector('mjx-math').offsetWidth > e.offsetWidth)"
                    ".map(e => e.textContent)",
                )
                assert not clipped, path
            page.goto(f"{home}search.html?q=mirror")
            page.wait_for_selector("#search-results a[href*='03-filters-and-mirror']")
        finally:
            server.shutdown()
    assert not outside

"""Take the still picture that stands in for the explorer's widgets in the book."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))


def main() -> None:
    import browser

    if browser.find_chromium() is None:
        sys.exit(f"This {browser.MISSING}.")
    with browser.serve_explorer() as address, browser.open_page(1200, 1300) as page:
        page.goto(address)
        page.wait_for_selector(".rangeonly-view .plot > svg circle")
        page.locator(".widget-vbox").first.screenshot(path=ROOT / "figures" / "explorer.png")


if __name__ == "__main__":
    main()

"""Build the README, the notebooks' committed outputs and docs/ into a book that works offline."""

import argparse
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import unquote

import nbformat
from nbformat.v4 import new_markdown_cell
from sphinx.cmd.build import build_main

BOOK = Path(__file__).resolve().parent
ROOT = BOOK.parent
WIDGET = "application/vnd.jupyter.widget-view+json"
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#((?:[^()\s]|\([^()\s]*\))*))?\)")


def relinked(text: str, page: Path, stage: Path) -> str:
    """Make the links of the repository work in the book, and bring along the files they name."""

    def link(match: re.Match) -> str:
        target, heading = match.groups()
        path = (page.parent / unquote(target)).resolve()
        if path == ROOT / "README.md":
            target = target.replace("README.md", "index.md")
        elif path.is_file() and path.is_relative_to(ROOT) and path not in pages():
            copy = stage / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        if not heading:
            return f"]({target})"
        # Jupyter keeps a heading's capitals and punctuation in its anchor, and Sphinx does not.
        anchor = re.sub(r"[^\w-]", "", unquote(heading).lower())
        return f"]({target}#{anchor})"

    return LOCAL_LINK.sub(link, text)


def as_page(path: Path, stage: Path) -> str:
    """A notebook with its Markdown outputs made into cells, and a picture for each widget."""
    notebook = nbformat.read(path, as_version=4)
    cells = []
    for cell in notebook.cells:
        cells.append(cell)
        for output in list(cell.get("outputs", ())):
            if WIDGET in (data := output.get("data", {})):
                still = f"![A still picture of the widgets]({cell.metadata['still']})"
                text = f"{still}\n\n*A still picture.* {data['text/plain']}"
            elif (text := data.get("text/markdown")) is None:
                continue
            cell.outputs.remove(output)
            cells.append(new_markdown_cell(text))
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = relinked(cell.source, path, stage)
    notebook.cells = cells
    return nbformat.writes(notebook)


def pages() -> list[Path]:
    return [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]


def gather(stage: Path) -> None:
    """Copy the pages, keeping their places so that relative links hold."""
    readme = ROOT / "README.md"
    contents = (BOOK / "contents.md").read_text(encoding="utf-8")
    texts = {
        "index.md": f"{relinked(readme.read_text(encoding='utf-8'), readme, stage)}\n{contents}"
    }
    texts["api.rst"] = (BOOK / "api.rst").read_text(encoding="utf-8")
    for page in pages():
        texts[str(page.relative_to(ROOT))] = (
            as_page(page, stage)
            if page.suffix == ".ipynb"
            else relinked(page.read_text(encoding="utf-8"), page, stage)
        )
    for name, text in texts.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).write_text(text, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the book goes, in place of an older one")
    folder = parser.parse_args().folder
    if folder.exists() and any(folder.iterdir()) and not (folder / "searchindex.js").exists():
        parser.error(f"{folder} holds something other than a book")
    with TemporaryDirectory() as scratch:
        stage, html, cache = (Path(scratch, name) for name in ("source", "html", "cache"))
        gather(stage)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", BOOK, "--doctree-dir", cache]
        status = build_main([*map(str, options), str(stage), str(html)])
        if (html / "searchindex.js").exists():
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(html, folder)
    print(f"Open {folder / 'index.html'}" if status == 0 else "The book has the faults above.")
    return status


if __name__ == "__main__":
    sys.exit(main())

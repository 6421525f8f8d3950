"""Run the ``python`` blocks of Markdown pages, each page in one namespace.

A ``text`` block straight after one is its expected output, where ``...`` matches
anything. With --keep, the pictures that examples save replace those in docs/images.
"""

import argparse
import contextlib
import doctest
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\s*^```text\n(.*?)^```)?", re.M | re.S)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_page(page: Path, keep: bool) -> None:
    """Run one page's examples in an empty folder."""
    namespace = {"__name__": "example"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code, expected in BLOCK.findall(page.read_text(encoding="utf-8")):
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, page.name, "exec"), namespace)
            got = stream.getvalue()
            if expected and not doctest.OutputChecker().check_output(
                expected, got, FLAGS
            ):
                sys.exit(f"{page.name}: expected\n{expected}but got\n{got}")
        for picture in Path(folder).glob("*.png") if keep else ():
            shutil.copy(picture, DOCS / "images")
    plt.close("all")
    print(f"{page.name}: examples ran")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "pages", nargs="*", type=Path, help="default: all, and the README"
    )
    parser.add_argument("--keep", action="store_true")
    options = parser.parse_args()
    plt.switch_backend("Agg")
    sys.path.insert(0, str(DOCS.parent))
    for path in options.pages or [
        DOCS.parent / "README.md",
        *sorted(DOCS.glob("*.md")),
    ]:
        run_page(path.resolve(), options.keep)

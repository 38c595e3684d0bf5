"""Draw the manual's pictures, by the commands that its pages show. Run in the checkout: python docs/pictures.py

The calculator's picture needs Playwright, from the extra "test", and Chromium.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parent
ROOT = DOCS.parent
COMMANDS = re.compile(r"^\$ robusttree (.* --plot (\w+\.png).*)$", re.MULTILINE)


def draw(arguments: str, folder: Path) -> None:
    program = Path(sys.executable).with_name("robusttree")
    subprocess.run([program, *shlex.split(arguments)], cwd=folder, check=True, capture_output=True)


def photograph_calculator(page_file: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto(page_file.as_uri())
        calculator = page.locator("#calculator")
        calculator.locator("select").first.select_option(label="Adelie")
        calculator.locator("#cards > *", has_text="body_mass_g").locator("input").fill("3700")
        page.wait_for_selector("#cards[aria-busy=false]")
        calculator.screenshot(path=picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(ROOT / "datasets", (folder := Path(name)) / "datasets")
        for text in (page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md"))):
            for arguments, picture in COMMANDS.findall(text):
                if f"]({picture})" in text:
                    draw(arguments, folder)
                    shutil.copy(folder / picture, DOCS)
        photograph_calculator(folder / "network.html", DOCS / "calculator.png")

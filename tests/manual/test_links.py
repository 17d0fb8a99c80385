"""Every link between the Markdown pages, and every page that a source file names, must exist."""

import re
import subprocess
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def tracked(*patterns: str) -> list[Path]:
    listing = subprocess.run(["git", "ls-files", *patterns], cwd=ROOT, check=True, capture_output=True, text=True)
    return [ROOT / name for name in listing.stdout.splitlines()]


def prose(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page: Path) -> set[str]:
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def exists(link: str, folder: Path, here: Path) -> bool:
    name, _, anchor = link.partition("#")
    target = folder / name if name else here
    return target.exists() and (not anchor or anchor in anchors(target))


class Links(unittest.TestCase):
    def test_links_of_the_pages(self) -> None:
        broken = [
            f"{page.relative_to(ROOT)}: {link}"
            for page in tracked("*.md")
            for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
            if not exists(link, page.parent, page)
        ]
        self.assertFalse(broken, "\n".join(["", *broken]))

    def test_pages_that_sources_name(self) -> None:
        broken = [
            f"{source.relative_to(ROOT)}: {link}"
            for source in tracked("*.rs", "*.js", "*.ts", "*.py", "*.toml", "*.html")
            for link in re.findall(r"\bdocs/[\w-]+\.md(?:#[\w-]+)?", source.read_text(encoding="utf-8"))
            if not exists(link, ROOT, source)
        ]
        self.assertFalse(broken, "\n".join(["", *broken]))

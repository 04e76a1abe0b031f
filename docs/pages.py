"""Makes the manual's generated parts. Run it to update settings.md; MkDocs loads it as a hook."""

import re
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from hbci.core.options import flag_name, switch
from hbci.core.settings import GROUPS

DOCS = Path(__file__).parent
MARK = "<!-- The rest is made from the code by `make docs`. -->\n"


def settings_page() -> str:
    lines = [(DOCS / "settings.md").read_text("utf-8").partition(MARK)[0] + MARK]
    for group in GROUPS:
        lines += [f"## {group.__doc__.rstrip('.')}\n", "| Setting | Default | Meaning |", "| --- | --- | --- |"]
        for item in fields(group):
            option, default = item.metadata["option"], item.default
            shown = "Needed" if default is MISSING else "Off" if option.parse is switch else _shown(default)
            lines.append(f"| `{flag_name(item.name)[2:]}` {option.metavar} | {shown} | {option.help} |")
        lines.append("")
    return "\n".join(lines)


def _shown(default: Any) -> str:
    return (
        f"{default:g}"
        if isinstance(default, float)
        else ", ".join(default)
        if isinstance(default, tuple)
        else str("" if default is None else default)
    )


def on_files(files: Any, config: Any) -> Any:
    """The README is the site's first page."""
    from mkdocs.structure.files import File

    text = (DOCS.parent / "README.md").read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """A link into the source has nowhere to go on the site, so only its words are kept."""

    def kept(link: re.Match[str]) -> str:
        target = (DOCS / page.file.src_uri).parent / link[2]
        return link[0] if DOCS.resolve() in target.resolve().parents else link[1]

    return re.sub(r"\[([^]]+)\]\((\.\./[^)]+)\)", kept, markdown)


if __name__ == "__main__":
    (DOCS / "settings.md").write_text(settings_page(), "utf-8")

"""One HTML file with everything in it. The templates escape every text."""

from dataclasses import is_dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ndx_sync.support.files import Kind
from ndx_sync.support.versions import VERSION

_TEMPLATES = Path(__file__).with_name("templates")


def page_kind(noun: str, title: str) -> Kind:
    return Kind(noun, (".html", ".htm"), lambda head: f"<title>{title}</title>".encode() in head[:500])


def write_page(path: Path, template: Path, title: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, _TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": _plain, "allow_nan": False}
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    parts = environment.get_template(template.name).generate(
        title=title, plotly=Markup(plotly), version=VERSION, **values
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(parts)


def _plain(value: Any) -> Any:
    return vars(value) if is_dataclass(value) else value.item()

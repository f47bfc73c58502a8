"""Write the tables of docs/schema.md from the specification: `python spec/write_schema_page.py [OUTPUT]`."""

import sys
from pathlib import Path

import yaml

SPEC = Path(__file__).parent
PAGE = SPEC.parent / "docs" / "schema.md"
MARK = "<!-- From here on the page is written by `make spec`. -->\n"


def field_row(field, kind):
    optional = field.get("required") is False or field.get("quantity") in ("?", "*")
    name = f"`{field['name']}`" if "name" in field else "(any)"
    holds = field.get("dtype") or field["neurodata_type_inc"]
    return f"| {name} | {kind}{', optional' * optional} | {holds} | {field['doc']} |"


def type_section(spec):
    rows = [field_row(attribute, "attribute") for attribute in spec.get("attributes", [])]
    rows += [field_row(d, "column" if "neurodata_type_inc" in d else "dataset") for d in spec.get("datasets", [])]
    rows += [field_row(group, "group") for group in spec.get("groups", [])]
    heading = [f"### {spec['neurodata_type_def']}", "", f"Extends `{spec['neurodata_type_inc']}`. {spec['doc']}", ""]
    return "\n".join([*heading, "| field | kind | holds | meaning |", "| --- | --- | --- | --- |", *rows, ""])


def page():
    types = yaml.safe_load((SPEC / "ndx-sync.extensions.yaml").read_text(encoding="utf-8"))
    (namespace,) = yaml.safe_load((SPEC / "ndx-sync.namespace.yaml").read_text(encoding="utf-8"))["namespaces"]
    introduction = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    sections = [type_section(spec) for spec in [*types["groups"], *types["datasets"]]]
    return introduction + MARK + "\n".join(["", f"## Types of version {namespace['version']}", "", *sections])


if __name__ == "__main__":
    (Path(sys.argv[1]) if len(sys.argv) > 1 else PAGE).write_text(page(), encoding="utf-8", newline="\n")

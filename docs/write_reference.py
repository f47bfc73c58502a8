"""Write docs/method-reference.md from the methods' own declarations: `make reference`."""

from collections import Counter
from pathlib import Path

from ndx_sync.runner.catalogue import BUILT_IN, family_of, find_method
from ndx_sync.runner.reference import keys_of

PAGE = Path(__file__).with_name("method-reference.md")
SHARED_FROM = 4
INTRODUCTION = """\
# Keys and columns of the methods

`ndx-sync methods NAME` prints the same for one method; [Methods](methods.md) has the formulas. A dotted key stands in a
block: `phase.cycles` is `phase: {cycles: 7}`. Every analysis also takes `optional: true`, which skips it, with a
notice, if the file lacks what it needs. This page is written from the code by `make reference`.
"""


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def key_table(keys):
    return table(["key", "default", "unit", "meaning"], [[f"`{k.name}`", k.default, k.unit, k.meaning] for k in keys])


def column_table(columns):
    rows = [[f"`{c.name}`", c.unit, ", ".join(c.axes), c.description] for c in columns]
    return table(["column", "unit", "axes", "meaning"], rows)


def shared(lists):
    """What several methods have alike, in the commonest form of each name."""
    counts = Counter(item for own in lists for item in own)
    commonest = {}
    for item, count in counts.most_common():
        if count >= SHARED_FROM:
            commonest.setdefault(item.name, item)
    return [item for item in counts if commonest.get(item.name) == item]


def own_and_shared(items, common, noun, as_table):
    if own := [item for item in items if item not in common]:
        yield as_table(own)
    if names := dict.fromkeys(f"`{item.name.partition('.')[0]}`" for item in items if item in common):
        yield f"Shared {noun}: {', '.join(names)}."


def page():
    methods = {name: find_method(name) for name in BUILT_IN}
    keys = {name: keys_of(method.parameters) for name, method in methods.items()}
    common_keys, common_columns = shared(keys.values()), shared(method.columns for method in methods.values())
    parts = [INTRODUCTION.rstrip(), "## Shared keys", key_table(common_keys)]
    parts += ["## Shared columns", column_table(common_columns)]
    for name, method in methods.items():
        if (family := f"## {family_of(name).capitalize()}") not in parts:
            parts.append(family)
        parts += [f"### `{name}`", f"{method.summary} Stored as `{method.stored_as}`."]
        parts += own_and_shared(keys[name], common_keys, "keys", key_table)
        parts += own_and_shared(method.columns, common_columns, "columns", column_table)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")

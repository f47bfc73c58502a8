import runpy
import subprocess
import sys

import pytest

from tests.doc_examples import ROOT


@pytest.mark.parametrize("part", ["namespace.yaml", "extensions.yaml", "extensions.json"])
def test_the_specification_is_what_the_script_writes(tmp_path, part):
    runpy.run_path(ROOT / "spec" / "write_spec.py")["write_spec"](tmp_path)
    name = f"ndx-sync.{part}"
    assert (tmp_path / name).read_text(encoding="utf-8") == (ROOT / "spec" / name).read_text(encoding="utf-8")


def test_the_schema_page_is_what_the_script_writes():
    page = runpy.run_path(ROOT / "spec" / "write_schema_page.py")["page"]()
    assert page == (ROOT / "docs" / "schema.md").read_text(encoding="utf-8")


def _packages_loaded_by(statement):
    code = f"{statement}; import sys; print(*{{name.split('.')[0] for name in sys.modules}})"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_importing_loads_nothing_that_pynwb_does_not():
    extra = _packages_loaded_by("import ndx_sync") - _packages_loaded_by("import pynwb")
    assert extra - set(sys.stdlib_module_names) == {"ndx_sync"}


def test_the_command_grammar_loads_nothing_that_pynwb_does_not():
    extra = _packages_loaded_by("import ndx_sync.cli.main as c; c.build_parser()") - _packages_loaded_by("import pynwb")
    assert extra - set(sys.stdlib_module_names) == {"ndx_sync"}

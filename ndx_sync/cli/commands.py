"""One function for each command. Each returns the exit status, and loads only what it uses."""

import glob
from argparse import Namespace
from pathlib import Path
from typing import Protocol

import ndx_sync
from ndx_sync.support.addresses import is_url
from ndx_sync.support.files import YAML, replacing


def demo(arguments: Namespace) -> int:
    return _outcome(ndx_sync.run_demo(arguments.folder, study=arguments.study))


def scan(arguments: Namespace) -> int:
    import ndx_sync_converters

    print(ndx_sync_converters.scan(arguments.folder, arguments.output, report=arguments.report))
    return 0


def convert(arguments: Namespace) -> int:
    import ndx_sync_converters

    options = {name: getattr(arguments, name) for name in ("overwrite", "dry_run", "metadata_only")}
    print(ndx_sync_converters.convert(arguments.session, arguments.output, **options).without_warnings())
    return 0


def recipe(arguments: Namespace) -> int:
    from ndx_sync.recipes import recipe_names, recipe_text

    if arguments.output is None:
        print("\n".join(recipe_names()) if arguments.name is None else recipe_text(arguments.name).rstrip())

    else:
        with replacing(arguments.output, YAML) as temporary:
            temporary.write_text(recipe_text(arguments.name or "default"), encoding="utf-8")
    return 0


def methods(arguments: Namespace) -> int:
    print(ndx_sync.describe_methods(arguments.name))
    return 0


def analyze(arguments: Namespace) -> int:
    options = {"output": arguments.output, "replace": arguments.replace, "jobs": arguments.jobs}
    options |= {"with_files": _expand(arguments.with_files or []), "results_only": arguments.results_only}
    print(ndx_sync.analyze(arguments.file, arguments.recipe, **options))
    return 0


def show(arguments: Namespace) -> int:
    print(ndx_sync.describe(arguments.file, with_files=_expand(arguments.with_files or [])))
    return 0


def export(arguments: Namespace) -> int:
    ndx_sync.export(arguments.file, arguments.result, arguments.output, columns=arguments.columns)
    print(f"Wrote {arguments.output}")
    return 0


def verify(arguments: Namespace) -> int:
    sources = _expand([*(arguments.source or ()), *(arguments.with_files or ())])
    return _outcome(ndx_sync.verify(arguments.file, raw=arguments.raw, source=sources, jobs=arguments.jobs))


def report(arguments: Namespace) -> int:
    options = {"store": arguments.store, "figures": arguments.figures, "figure_format": arguments.format}
    ndx_sync.write_report(_expand(arguments.files), arguments.output, **options)
    print(f"Wrote {arguments.output}")
    return 0


def validate(arguments: Namespace) -> int:
    return _outcome(ndx_sync.validate(_expand(arguments.files)))


def stage(arguments: Namespace) -> int:
    return _outcome(ndx_sync.stage(_expand(arguments.files), arguments.output))


def batch(arguments: Namespace) -> int:
    options = {"scheduler": arguments.scheduler, "jobs": arguments.jobs, "results_only": arguments.results_only}
    return _outcome(ndx_sync.run_batch(_expand(arguments.files), arguments.recipe, arguments.output, **options))


def compare(arguments: Namespace) -> int:
    options = {"write_classes": arguments.write_classes, "figure_format": arguments.format}
    options |= {"leave_out_flagged": arguments.leave_out_flagged}
    print(ndx_sync.compare(_expand(arguments.files), arguments.recipe, arguments.output, **options))
    return 0


class _Verdict(Protocol):
    @property
    def ok(self) -> bool: ...


def _outcome(summary: _Verdict) -> int:
    print(summary)
    return 0 if summary.ok else 1


def _expand(patterns: list[str]) -> list[str]:
    """Windows shells hand over `*.nwb` as it was typed."""
    return [
        path
        for pattern in patterns
        for path in ([] if is_url(pattern) or Path(pattern).exists() else sorted(glob.glob(pattern))) or [pattern]  # noqa: PTH207
    ]

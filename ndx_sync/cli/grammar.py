"""The grammar of the ndx-sync command."""

import argparse
import textwrap
from typing import Any

_EXIT_CODES = "Exit status: 0 on success, 1 when a check finds a fault or a session of a batch fails, 2 on bad input."
_RECIPE = "a built-in recipe (see `ndx-sync recipe`) or a recipe file (default: default)"
_ANY_NWB = "an NWB file, NWB-Zarr, an http(s) URL or a DANDI asset's URL"
_NWB_FILES = "NWB files, or a pattern such as *.nwb"
_FORMATS = ("svg", "pdf", "png")


class _Command:
    def __init__(self, commands: Any, name: str, summary: str, *examples: str) -> None:
        epilog = "\n".join(
            ["examples:", *(f"  ndx-sync {name} {line}".rstrip() for line in examples), "", textwrap.fill(_EXIT_CODES)]
        )
        self.add = commands.add_parser(
            name,
            help=summary,
            description=textwrap.fill(f"{summary[0].upper()}{summary[1:]}."),
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        ).add_argument

    def output(self, what: str, summary: str, *, required: bool = True) -> None:
        self.add("-o", "--output", metavar=what, required=required, help=summary)

    def flag(self, name: str, summary: str) -> None:
        self.add(name, action="store_true", help=summary)

    def recipe(self) -> None:
        self.add("--recipe", default="default", metavar="NAME_OR_FILE", help=_RECIPE)

    def with_files(self) -> None:
        summary = "further NWB files or URLs of the same session, such as one with its LFP"
        self.add("--with", dest="with_files", nargs="+", action="extend", metavar="MORE.nwb", help=summary)

    def results_only(self) -> None:
        self.flag(
            "--results-only", "write a small NWB file of results, without the data (implied by a URL, Zarr or --with)"
        )

    def jobs(self) -> None:
        self.add("--jobs", type=int, metavar="N", help="cores to use (default: all)")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ndx-sync",
        description="From a lab's recordings to a DANDI-ready NWB file that holds the synchrony results. "
        "Try `ndx-sync demo demo`; `ndx-sync COMMAND --help` has examples.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for add in (_converting, _analysing, _looking, _publishing, _studies):
        add(commands)
    return parser


def _converting(commands: Any) -> None:
    sub = _Command(
        commands,
        "demo",
        "simulate a session, then convert, analyze, validate and report it",
        "demo",
        "demo --study ruikes2024",
    )
    sub.add("folder", metavar="DIR", help="a new or empty folder, or that of an earlier demo")
    sub.add("--study", default="vinck2016", metavar="RECIPE", help="the study to simulate (default: vinck2016)")

    sub = _Command(
        commands,
        "scan",
        "say what a recording folder holds, and write a starter session file",
        "raw -o session.yaml --report scan.html",
    )
    sub.add("folder", metavar="RAW", help="the folder of one recording")
    sub.output("session.yaml", "where to write the starter session file", required=False)
    sub.add("--report", metavar="scan.html", help="also write a page that shows its TTL lines, channels and waveforms")

    sub = _Command(
        commands,
        "convert",
        "convert a session to NWB",
        "session.yaml --dry-run",
        "session.yaml -o session.nwb",
        "session.yaml -o session.nwb --metadata-only",
    )
    sub.add("session", metavar="session.yaml", help="the session file; `ndx-sync scan` writes one to start from")
    sub.output("FILE.nwb", "the NWB file to write (needed unless --dry-run is given)", required=False)
    sub.flag("--overwrite", "replace the output, with any results in it")
    sub.flag("--dry-run", "write nothing, and print the account, the trials and the epochs that the rules give")
    sub.flag("--metadata-only", "renew the output's metadata, and keep its data, results and identity")


def _analysing(commands: Any) -> None:
    sub = _Command(commands, "recipe", "list the built-in recipes, or print one to edit", "", "vinck2016 -o mine.yaml")
    sub.add("name", nargs="?", metavar="NAME", help="a built-in recipe; without it, they are listed")
    sub.output("recipe.yaml", "save it to a new file", required=False)

    sub = _Command(
        commands, "methods", "list the methods, or print one's keys, defaults and columns", "", "spike_field_locking"
    )
    sub.add("name", nargs="?", metavar="NAME", help="a method; without it, they are listed")

    sub = _Command(
        commands,
        "analyze",
        "compute a recipe's results and store them in the file",
        "session.nwb",
        "session.nwb --recipe mine.yaml --replace",
        "units.nwb --with lfp.nwb -o results.nwb",
    )
    sub.add("file", metavar="FILE.nwb", help=_ANY_NWB)
    sub.recipe()
    sub.output("OTHER.nwb", "store the results in a copy, and leave FILE.nwb as it is", required=False)
    sub.with_files()
    sub.results_only()
    sub.flag("--replace", "replace results whose parameters or inputs differ")
    sub.jobs()


def _looking(commands: Any) -> None:
    sub = _Command(
        commands,
        "show",
        "list a file's contents and stored results, and what an analysis would take from it",
        "session.nwb",
    )
    sub.add("file", metavar="FILE.nwb", help=_ANY_NWB)
    sub.with_files()

    sub = _Command(
        commands,
        "export",
        "write a result, the trials, the units, an epoch or an event as a table",
        "session.nwb locking -o locking.csv --columns ppc1",
        "session.nwb trials -o trials.xlsx",
    )
    sub.add("file", metavar="FILE.nwb", help=_ANY_NWB)
    sub.add(
        "result",
        metavar="NAME",
        help="a result, `trials`, `units`, an epoch or an event, as `ndx-sync show` lists them",
    )
    sub.output("out.csv", "the table to write: .csv, .tsv or .xlsx")
    sub.add("--columns", nargs="*", metavar="NAME", help="a result's array columns to take; none for scalars only")

    sub = _Command(
        commands,
        "report",
        "write one HTML report that works offline",
        "session.nwb -o report.html",
        "session.nwb -o report.html --store --figures figures",
    )
    sub.add("files", nargs="+", metavar="FILE.nwb", help=_NWB_FILES)
    sub.output("report.html", "the report to write")
    sub.flag("--store", "also keep the main figures in each NWB file, where DANDI's viewer shows them")
    sub.add("--figures", metavar="DIR", help="also save every result's figures in this folder")
    sub.add("--format", choices=_FORMATS, default="svg", help="of those figures (default: svg)")


def _publishing(commands: Any) -> None:
    sub = _Command(
        commands,
        "verify",
        "compute every stored result again and compare",
        "session.nwb --raw raw",
        "results.nwb --source session.nwb",
    )
    sub.add("file", metavar="FILE.nwb", help="an NWB file with results")
    sub.add(
        "--source",
        nargs="+",
        action="extend",
        metavar="SOURCE",
        help="for results alone: the files or URLs they are of",
    )
    sub.with_files()
    sub.add("--raw", metavar="RAW", help="also check the conversion against the source files in this folder")
    sub.jobs()

    sub = _Command(commands, "validate", "run the schema's, NWB Inspector's and DANDI's checks, offline", "session.nwb")
    sub.add("files", nargs="+", metavar="FILE.nwb", help=_NWB_FILES)

    sub = _Command(
        commands,
        "stage",
        "organize files into a Dandiset folder, validate it, and print the upload command",
        "nwb/*.nwb -o dandiset",
    )
    sub.add("files", nargs="+", metavar="FILE.nwb", help=_NWB_FILES)
    sub.output("DANDISET_DIR", "the Dandiset folder")


def _studies(commands: Any) -> None:
    sub = _Command(
        commands,
        "batch",
        "convert and analyze many sessions",
        "rat*/day*/session.yaml --recipe vinck2016 -o nwb",
        "DANDI:000123 -o results",
    )
    sub.add("files", nargs="+", metavar="session.yaml", help="session files, NWB files, their URLs, or a Dandiset's")
    sub.output("DIR", "the folder for one analysed NWB file each")
    sub.recipe()
    sub.results_only()
    sub.add("--scheduler", metavar="ADDRESS", help="a running Dask scheduler (default: local processes)")
    sub.jobs()

    sub = _Command(
        commands,
        "compare",
        "statistics across cells, sessions and animals",
        "nwb/*.nwb --recipe vinck2016 -o statistics --format pdf",
    )
    sub.add("files", nargs="+", metavar="FILE.nwb", help=_NWB_FILES)
    sub.recipe()
    sub.output("DIR", "the folder for the tables, the figures and the page study.html")
    sub.add("--format", choices=_FORMATS, default="png", help="of the figures (default: png)")
    sub.flag("--write-classes", "store the pooled cell classes in each file")
    sub.flag("--leave-out-flagged", "leave out the rows that failed a check, such as spike_leak")

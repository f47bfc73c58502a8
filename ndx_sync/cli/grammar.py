"""The grammar of the ndx-sync command."""

import argparse

_EXIT_CODES = "Exit status: 0 on success, 1 when a check finds a fault or a session of a batch fails, 2 on bad input."
_RECIPE = "a built-in recipe (see `ndx-sync recipe`) or a recipe file"
_ANY_NWB = "an NWB file, NWB-Zarr, an http(s) URL or a DANDI asset's URL"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ndx-sync",
        description="From a lab's recordings to a DANDI-ready NWB file that holds the synchrony results.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False)

    def output(sub: argparse.ArgumentParser, what: str, summary: str, *, required: bool = True) -> None:
        sub.add_argument("-o", "--output", metavar=what, required=required, help=summary)

    def with_files(sub: argparse.ArgumentParser) -> None:
        summary = "further NWB files or URLs of the same session, such as one with its LFP"
        sub.add_argument("--with", dest="with_files", nargs="+", action="extend", metavar="MORE.nwb", help=summary)

    def results_only(sub: argparse.ArgumentParser) -> None:
        summary = "write a small NWB file of results, without the data (implied by a URL, Zarr or --with)"
        sub.add_argument("--results-only", action="store_true", help=summary)

    def jobs(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")

    sub = command("demo", "simulate a session, then convert, analyze, validate and report it")
    sub.add_argument("folder", metavar="DIR", help="a new or empty folder, or that of an earlier demo")
    sub.add_argument(
        "--study", default="vinck2016", metavar="RECIPE", help="the study to simulate (default: vinck2016)"
    )

    sub = command("scan", "say what a recording folder holds, and write a starter session file")
    sub.add_argument("folder", metavar="RAW")
    output(sub, "session.yaml", "where to write the starter session file", required=False)

    sub = command("convert", "convert a session to NWB")
    sub.add_argument("session", metavar="session.yaml")
    output(sub, "FILE.nwb", "the NWB file to write")
    sub.add_argument("--overwrite", action="store_true", help="replace the output, with any results in it")

    sub = command("recipe", "list the built-in recipes, or print one to edit")
    sub.add_argument("name", nargs="?", metavar="NAME")
    output(sub, "recipe.yaml", "save it to a new file", required=False)

    sub = command("methods", "list the methods, or print one's keys, defaults and columns")
    sub.add_argument("name", nargs="?", metavar="NAME")

    sub = command("analyze", "compute a recipe's results and store them in the file")
    sub.add_argument("file", metavar="FILE.nwb", help=_ANY_NWB)
    sub.add_argument("--recipe", default="default", metavar="NAME_OR_FILE", help=f"{_RECIPE} (default: default)")
    output(sub, "OTHER.nwb", "store the results in a copy, and leave FILE.nwb as it is", required=False)
    with_files(sub)
    results_only(sub)
    sub.add_argument("--replace", action="store_true", help="replace results whose parameters or inputs differ")
    jobs(sub)

    sub = command("show", "list a file's contents and stored results, and what an analysis would take from it")
    sub.add_argument("file", metavar="FILE.nwb", help=_ANY_NWB)
    with_files(sub)

    sub = command("export", "write one result as a tidy CSV table")
    sub.add_argument("file", metavar="FILE.nwb")
    sub.add_argument("result", metavar="RESULT")
    output(sub, "out.csv", "the table to write")
    sub.add_argument("--columns", nargs="*", metavar="NAME", help="the array columns to take; none for scalars only")

    sub = command("verify", "compute every stored result again and compare")
    sub.add_argument("file", metavar="FILE.nwb")
    sub.add_argument(
        "--source",
        nargs="+",
        action="extend",
        metavar="SOURCE",
        help="for results alone: the files or URLs they are of",
    )
    with_files(sub)
    sub.add_argument("--raw", metavar="RAW", help="also check the conversion against the source files in this folder")
    jobs(sub)

    sub = command("report", "write one HTML report that works offline")
    sub.add_argument("files", nargs="+", metavar="FILE.nwb")
    output(sub, "report.html", "the report to write")

    sub = command("validate", "run the schema's, NWB Inspector's and DANDI's checks, offline")
    sub.add_argument("files", nargs="+", metavar="FILE.nwb")

    sub = command("stage", "organize files into a Dandiset folder, validate it, and print the upload command")
    sub.add_argument("files", nargs="+", metavar="FILE.nwb")
    output(sub, "DANDISET_DIR", "the Dandiset folder")

    sub = command("batch", "convert and analyze many sessions")
    sub.add_argument(
        "files", nargs="+", metavar="session.yaml", help="session files, NWB files, their URLs, or a Dandiset's"
    )
    output(sub, "DIR", "the folder for one analysed NWB file each")
    sub.add_argument("--recipe", default="default", metavar="R", help=f"{_RECIPE} (default: default)")
    results_only(sub)
    sub.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler (default: local processes)")
    jobs(sub)

    sub = command("compare", "statistics across cells, sessions and animals")
    sub.add_argument("files", nargs="+", metavar="FILE.nwb")
    sub.add_argument("--recipe", default="default", metavar="R", help=f"{_RECIPE} (default: default)")
    output(sub, "DIR", "the folder for the tables and figures")
    sub.add_argument("--write-classes", action="store_true", help="store the pooled cell classes in each file")
    return parser

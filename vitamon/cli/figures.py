"""`make figures`: every command of the results page."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from vitamon.benchmark.figures import folder_for, output_path, run_command, write_outputs
from vitamon.benchmark.page_commands import commands_on
from vitamon.cli.main import MEASURED, UNUSABLE, complain
from vitamon.errors import VitamonError, reading


def run(argv: Sequence[str], checkout: Path) -> int:
    parser = argparse.ArgumentParser("make figures", description="Runs the commands that are not done yet.")
    parser.add_argument("sections", nargs="*", metavar="HEADING", help="only those under these, in this order")
    parser.add_argument("--page", type=Path, default=checkout / "docs/results.md")
    parser.add_argument("--out", type=Path, default=checkout / "figures", metavar="DIR")
    args = parser.parse_args(argv)
    with reading(args.page, "a page"):
        commands = commands_on(args.page.read_text("utf-8"))
    headings = list(dict.fromkeys(command.section for command in commands))
    if unknown := [section for section in args.sections if section not in headings]:
        raise VitamonError(f"{args.page}: no commands stand under '{unknown[0]}', only under: {'; '.join(headings)}")
    if not (real_data := Path(os.environ.get("VITAMON_REAL_DATA") or "unset")).is_dir():
        raise VitamonError("set VITAMON_REAL_DATA to the folder of real recordings that docs/real-data.md describes")
    os.environ["VITAMON_REAL_DATA"] = str(real_data.resolve())
    folder, failed = folder_for(checkout, args.out.resolve()), []
    chosen = [command for section in args.sections or headings for command in commands if command.section == section]
    for number, command in enumerate(chosen, 1):
        if not output_path(command, folder).exists():
            print(f"{number} of {len(chosen)}: {command.line}", flush=True)
            failed += [] if run_command(command, folder) else [command]
            write_outputs(commands, folder)
    for command in failed:
        complain(f"{args.page}: this failed, and is tried again next time: {command.line}")
    print(f"the figures are in {write_outputs(commands, folder)}")
    return UNUSABLE if failed else MEASURED

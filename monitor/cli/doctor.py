"""`leqd doctor`: is this station fit to be left alone?"""

import logging
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.output import Format, FormatOption, print_rows, say


def doctor(
    # A file that cannot be read is a failed check, and not bad input.
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", readable=False)],
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Check the site file, instruments, clock, disk and outputs. Exits with status 1 if a check fails."""
    from monitor.doctor.examination import examine
    from monitor.doctor.finding import Result

    # Libraries log whole URLs, and every fault is in the findings anyway.
    logging.basicConfig(handlers=[logging.NullHandler()])
    findings = examine(site_file)
    rows = [asdict(finding) for finding in findings]
    if output_format is Format.TABLE:
        for row in rows:
            row["finding"] = " ".join(
                text if text.endswith("?") else f"{text}." for text in (row["detail"], row["mend"]) if text
            )
    print_rows("checks", rows, output_format, brief=("result", "check", "subject", "finding"))
    counts = Counter(finding.result for finding in findings)
    say(", ".join(f"{result}: {counts[result]}" for result in Result))
    if counts[Result.FAILED]:
        raise typer.Exit(1)

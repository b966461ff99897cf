"""`leqd backup`: a copy of the store, whether or not the daemon is running."""

import os
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import InputError
from monitor.cli.arguments import SiteArgument, open_record, writing
from monitor.cli.output import say


def backup(
    site_file: SiteArgument,
    output: Annotated[Path, typer.Option(metavar="FILE", help="A file that is not there yet.")],
) -> None:
    """Copy the store as it stands. The daemon may be running."""
    if os.path.lexists(output):
        raise InputError(f"--output {output}: it is there already, and a backup overwrites nothing")
    with open_record(site_file) as (_, store), writing(output) as path:
        # Empties any draft that was left behind, and fails with a clearer cause than SQLite gives.
        path.write_bytes(b"")
        store.database.copy_to(path)
    size_mb = output.stat().st_size / 2**20
    say(f"{output}: {size_mb:.1f} MB. Audio clips are not in it; they are in {store.clips}.")

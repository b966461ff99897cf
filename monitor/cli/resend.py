"""`leqd resend`: another try for what was set aside."""

from monitor.cli.arguments import SiteArgument, open_record
from monitor.cli.output import say


def resend(site_file: SiteArgument) -> None:
    """Queue again what InfluxDB refused, once the cause is mended."""
    with open_record(site_file) as (_, store):
        say(f"{store.exports.retry_set_aside()} entries are queued again.")

"""A siren, its exclusion, and then the site itself in the same window, on the real daemon."""

import time
from datetime import UTC, datetime, timedelta

from tests.support.in_process import leqd, leqd_json
from tests.support.running import wait_for
from tests.support.servers import http_server, smtp_server
from tests.support.sites import running_daemon

LIMITS = '{ metric = "lmax_24h", limit = 85 }, { name = "peak", metric = "lasmax_24h", limit = 85 }'


def test_withdrawals_are_told_at_once_stop_escalation_and_leave_room_for_the_next(rig):
    with smtp_server() as smtp, http_server() as manager:
        routes = (
            f'[[notify]]\nurl = "{smtp.url_to("foreman")}"\ntiers = ["exceeded"]\n'
            f'{manager.route}escalate_after = "12 s"\n'
        )
        site = rig.site(LIMITS, routes)

        def subjects():
            return [mail["Subject"] for mail in smtp.mail_to("foreman")]

        with running_daemon(site):
            rig.wait_for_reading()
            rig.level_db, began = 100, datetime.now(UTC)
            wait_for(lambda: len(subjects()) == 2)
            rig.level_db = 60
            rig.wait_for_reading(after_s=5)
            leqd("acknowledge", site, 1, "--cause", "other-source", "--action", "Fire engine")
            times = (
                "--from",
                (began - timedelta(seconds=3)).isoformat(),
                "--to",
                datetime.now(UTC).isoformat(),
            )
            leqd("exclusions", "add", site, *times, "--reason", "Siren")
            wait_for(lambda: len(subjects()) == 3)
            assert subjects()[2].endswith("2 exceedances withdrawn")
            time.sleep(max(0, 15 - (datetime.now(UTC) - began).total_seconds()))
            assert manager.alerts() == []

            rig.level_db = 111
            wait_for(lambda: len(subjects()) == 5)
            log = sorted(leqd_json("exceedances", site)["exceedances"], key=lambda each: each["id"])
    assert [(each["standing"], each["action"]) for each in log] == [
        (False, "Fire engine"),
        (False, None),
        (True, None),
        (True, None),
    ]
    assert ["is over" in subject for subject in subjects()] == [True, True, False, True, True]

"""The command as in `running`, without the second that a new process takes to start."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from monitor.cli.main import dispatch


def leqd(*arguments, status=0):
    with (
        redirect_stdout(io.StringIO()) as stdout,
        redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as ended,
    ):
        dispatch(list(map(str, arguments)))
    assert ended.value.code == status, stderr.getvalue()
    return SimpleNamespace(stdout=stdout.getvalue(), stderr=stderr.getvalue())


def leqd_json(*arguments, status=0):
    return json.loads(leqd(*arguments, "--format", "json", status=status).stdout)


def refusal(*arguments):
    """The message for bad input, which is the last line and comes with no result."""
    done = leqd(*arguments, status=2)
    assert not done.stdout
    return done.stderr.splitlines()[-1]

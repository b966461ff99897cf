"""Real InfluxDB and VictoriaMetrics, and a scripted HTTP server, all on loopback."""

import asyncio
import email
import email.policy
import gzip
import json
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode
from urllib.request import Request, urlopen

from tests.support.needs import program
from tests.support.running import end, free_port, wait_for


class Server:
    """Can be stopped and started again on the same port and data."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        folder.mkdir(exist_ok=True)

    def start(self):
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        wait_for(self._answers, 30, "the server to start")

    def _answers(self):
        with suppress(OSError), urlopen(self.url + "/ping", timeout=2):
            return True

    def stop(self):
        end(self.process)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Influxd(Server):
    def command(self):
        config = self.folder / "influxdb.conf"
        config.write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{self.folder}/meta"\n'
            f'[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n'
            "[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
        )
        return [program("influxd", "influxdb"), "-config", config]

    def __enter__(self):
        self.start()
        self.query("CREATE DATABASE leqd")
        return self

    def query(self, text):
        """Rows as dicts, with their tags and times in nanoseconds."""
        with urlopen(
            f"{self.url}/query", urlencode({"db": "leqd", "q": text, "epoch": "ns"}).encode()
        ) as reply:
            (result,) = json.load(reply)["results"]
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def write(self, lines):
        urlopen(Request(f"{self.url}/write?db=leqd", lines.encode())).close()

    @property
    def table(self):
        return f'[influxdb]\nurl = "{self.url}"\ndatabase = "leqd"\ninterval = "1 s"\n'


class VictoriaMetrics(Server):
    def command(self):
        return [
            program("victoria-metrics", "victoria-metrics"),
            *("-storageDataPath", self.folder / "data", "-retentionPeriod", "1200"),
            *("-httpListenAddr", f"127.0.0.1:{self.port}"),
        ]

    def series(self, name):
        urlopen(f"{self.url}/internal/force_flush").close()
        with urlopen(f"{self.url}/api/v1/export?{urlencode({'match[]': name})}") as reply:
            return [json.loads(line) for line in reply]


@contextmanager
def http_server(answer=lambda request: 200, port=0):
    """Keeps every request. `answer` gives a status, or a status and headers, or those and a body."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.headers["Content-Encoding"] == "gzip":
                body = gzip.decompress(body)
            request = SimpleNamespace(
                path=self.path, headers=self.headers, text=body.decode(errors="replace"), at_ns=time.time_ns()
            )
            reply = answer(request)
            request.status, headers, text = (*reply, "")[:3] if isinstance(reply, tuple) else (reply, {}, "")
            requests.append(request)
            with suppress(OSError):
                self.send_response(request.status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(text.encode())

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        try:
            yield SimpleNamespace(
                url=f"http://{address}",
                route=f'[[notify]]\nurl = "json://{address}/hook"\n',
                requests=requests,
                alerts=lambda: [json.loads(r.text) | {"at_ns": r.at_ns} for r in requests if r.status == 200],
            )
        finally:
            server.shutdown()


@contextmanager
def smtp_server(on_recipient=lambda address: "250 OK", on_data=lambda address: "250 OK"):
    """A real SMTP server that keeps the mail it is given. The functions give its replies, and may take their time."""
    from aiosmtpd.controller import Controller

    mail = []

    class Handler:
        async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
            reply = await asyncio.to_thread(on_recipient, address)
            if reply.startswith("250"):
                envelope.rcpt_tos.append(address)
            return reply

        async def handle_DATA(self, server, session, envelope):  # noqa: N802
            for address in envelope.rcpt_tos:
                mail.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
                mail[-1]["Delivered-To"] = address
            return await asyncio.to_thread(on_data, envelope.rcpt_tos[0])

    controller = Controller(Handler(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    controller.start()
    try:
        base = f"mailto://127.0.0.1:{controller.port}?from=leqd@example.org&mode=insecure"
        url = f"{base}&to=site@example.org"
        yield SimpleNamespace(
            mail=mail,
            url=url,
            route=f'[[notify]]\nurl = "{url}"\n',
            url_to=lambda *names: f"{base}&to={','.join(f'{name}@example.org' for name in names)}",
            mail_to=lambda name: [each for each in mail if each["Delivered-To"] == f"{name}@example.org"],
        )
    finally:
        controller.stop()


TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@15550001111"
DISCORD = f"discord://{'1' * 18}/{'t' * 64}"
SLACK = "slack://T1JJ3T3L2/B1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ"
PUSHOVER = f"pover://{'u' * 30}@{'a' * 30}"
CLOSED_NUMBER = "+15559990000"


def _as_the_service(request):
    """Sets `request.fields`, and refuses what each service's documents say that it refuses."""
    service, is_json = request.path.split("/")[1], "json" in request.headers["Content-Type"]
    fields = request.fields = json.loads(request.text) if is_json else dict(parse_qsl(request.text))
    if service == "twilio" and len(fields["Body"]) > 1600:
        return 400, {}, json.dumps({"code": 21617, "message": "The message body exceeds the limit"})
    if service == "twilio" and fields["To"] == CLOSED_NUMBER:
        return 400, {}, json.dumps({"code": 21610, "message": "Attempt to send to unsubscribed recipient"})
    if len(fields.get("content", "")) > 2000 or len(fields.get("message", "")) > 1024:
        return 400
    return 200, {}, "ok"


@contextmanager
def imitated_services(monkeypatch):
    """Twilio, Discord, Slack and Pushover on loopback, for this process. Yields what a service has accepted."""
    from apprise.plugins import discord, pushover, slack, twilio

    look_up = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        assert host in ("127.0.0.1", "localhost"), host
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    with http_server(_as_the_service) as server:
        for service, attribute, name in [
            (twilio.NotifyTwilio, "notify_sms_url", "twilio"),
            (discord.NotifyDiscord, "notify_url", "discord"),
            (slack.NotifySlack, "webhook_url", "slack"),
            (pushover.NotifyPushover, "notify_url", "pushover"),
        ]:
            monkeypatch.setattr(service, attribute, f"{server.url}/{name}")
            monkeypatch.setattr(service, "request_rate_per_sec", 0)
        yield lambda name: [
            each.fields for each in server.requests if each.path.startswith(f"/{name}") and each.status == 200
        ]

"""The Flask application: the guards that every request passes, and how errors are answered."""

import threading
from collections.abc import Callable
from typing import cast

from flask import Flask, Response, g, jsonify, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException, Unauthorized

from drivers.errors import InputError
from monitor.results import Document
from monitor.settings.site import Site
from monitor.store.database import StoreError
from monitor.web.access import Gate, Role
from monitor.web.api import Context, api
from monitor.web.asking import SignIn, body
from monitor.web.reporting import Reporter

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# These hold nothing about the site, and a link from anywhere may lead to them.
_PUBLIC = ("page", "static", "healthz")


def create_app(
    site: Site, is_making_progress: Callable[[], bool], now_ns: Callable[[], int], stopping: threading.Event
) -> Flask:
    app = Flask(__name__)
    cast(DefaultJSONProvider, app.json).sort_keys = False
    gate, reporter = Gate(site, app), Reporter(site, stopping)

    @app.before_request
    def admit() -> None:
        gate.check_host()
        if request.endpoint in _PUBLIC or request.routing_exception:
            return
        gate.check_origin()
        if request.blueprint:
            role = gate.role()
            if role is None:
                raise Unauthorized("sign in, or send the secret as 'Authorization: Bearer SECRET'")
            g.context = Context(site, role, is_making_progress, now_ns, reporter)

    @app.get("/")
    def page() -> Response:
        if gate.role():
            return app.send_static_file("index.html")
        with app.open_resource("static/index.html") as file:
            return Response(file.read(), 401, mimetype="text/html")

    @app.get("/healthz")
    def healthz() -> Response:
        words, status = ("ok", 200) if is_making_progress() else ("stalled", 503)
        return Response(f"{words}\n", status, mimetype="text/plain")

    @app.post("/api/sign-in")
    def sign_in() -> Document:
        return {"role": gate.sign_in(body(SignIn).secret)}

    @app.post("/api/sign-out")
    def sign_out() -> Document:
        gate.sign_out()
        return {"role": None}

    app.register_blueprint(api)
    app.after_request(_with_headers)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(InputError, _bad_input)
    app.register_error_handler(StoreError, _store_trouble)
    return app


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers["Cache-Control"] = "no-cache" if request.endpoint == "static" else "no-store"
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _refusal(error: HTTPException) -> Response:
    response = jsonify(error=error.description)
    response.status_code = error.code or 500
    response.headers.update([header for header in error.get_headers() if header[0] != "Content-Type"])
    return response


def _bad_input(error: InputError) -> tuple[Document, int]:
    return {"error": str(error)}, 400


def _store_trouble(error: StoreError) -> tuple[Document, int]:
    cause = f": {error}" if g.context.role is Role.FULL else ""
    return {"error": f"the record cannot be used just now{cause}"}, 503

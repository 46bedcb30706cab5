"""The document around a view: live from the daemon, or whole in one file."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from monitor.views.pages.markup import Child, Markup, tag

LIVE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
STATIC = {"style.css": "text/css", "live.js": "text/javascript", "icon.svg": "image/svg+xml"}


@cache
def static_text(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")


def live_document(title: str, header: Child, body: Child) -> bytes:
    """Its addresses are relative, so it also works under a proxy's path."""
    head = (
        tag("link", rel="stylesheet", href="static/style.css"),
        tag("link", rel="icon", href="static/icon.svg"),
        tag("script", src="static/live.js", defer=""),
    )
    lost = "The monitor is not answering. What you see is no longer being updated."
    return _document(
        title, head, header, (tag("p.banner", lost, id="lost", role="alert", hidden=""), body)
    )


def report_document(title: str, subtitle: str, body: Child) -> bytes:
    style = static_text("style.css")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'"
    head = (
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("style", Markup(style)),
    )
    return _document(title, head, (tag("span", title), tag("span.clock", subtitle)), body)


def _document(title: str, head: Child, header: Child, body: Child) -> bytes:
    page = tag(
        "html",
        tag(
            "head",
            tag("meta", charset="utf-8"),
            tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
            head,
            tag("title", f"{title} · turbine-monitor"),
        ),
        tag("body", tag("header", tag("b", "turbine-monitor"), header), tag("main", body)),
        lang="en",
    )
    return f"<!doctype html>\n{page}\n".encode(errors="replace")

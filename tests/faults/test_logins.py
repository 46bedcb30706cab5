"""TLS, WebSockets, passwords and ACLs: each works, each failure is named, and no secret leaks."""

import contextlib
import os
import signal
import subprocess
from urllib.parse import quote

import pytest
import trustme

from tests.faults.small import CONFIG, EVENTS, hours, reading, wait_for_cause, wait_until_ready
from tests.support.broker import Mosquitto, Peer
from tests.support.daemon import Daemon
from tests.support.processes import cli, free_port, tool, wait_for

PASSWORD = "sesame/@:# é"
TRUSTING = 'ca_file = "../ca.pem"'
CERTIFIED = f'{TRUSTING}\ncert_file = "../client.pem"\nkey_file = "../client.key"'
PAGES = ("/", "/?asset=unit", "/readyz", "/metrics", "/api/assets")


class Site:
    """A broker with a plain listener for the peer, and one more as the test asks."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self.port = folder, stack, free_port()
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        for name, identity in (("server", "127.0.0.1"), ("client", "monitor.example")):
            issued = authority.issue_cert(identity)
            issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
            issued.private_key_pem.write_to_path(folder / f"{name}.key")
        words = [tool("mosquitto_passwd"), "-b", "-c", folder / "passwords", "monitor", PASSWORD]
        subprocess.run(words, check=True)

    def serve(self, scheme, settings=""):
        lines = ["allow_anonymous true", f"password_file {self.folder}/passwords"]
        lines += [f"listener {self.port} 127.0.0.1", settings]
        if scheme in ("ws", "wss"):
            lines += ["protocol websockets", "socket_domain ipv4"]
        if scheme in ("mqtts", "wss"):
            files = {"cafile": "ca.pem", "certfile": "server.pem", "keyfile": "server.key"}
            lines += [f"{key} {self.folder / name}" for key, name in files.items()]
        self.broker = Mosquitto(self.folder / "broker", "\n".join(lines))
        if scheme in ("ws", "wss") and not has_websockets(self.folder):
            pytest.skip("this Mosquitto was built without WebSockets")
        self._stack.enter_context(self.broker)
        return f"{scheme}://127.0.0.1:{self.port}"

    def start(self, url, mqtt="", ready=True, **options):
        daemon = Daemon(self.folder / "daemon", url, CONFIG, mqtt)
        self._stack.callback(daemon.kill)
        return daemon.start(ready, **options)

    def assert_it_works(self, daemon):
        with Peer(self.broker.port) as peer:
            peer.publish_all([*(reading(hour, 10) for hour in range(1000)), reading(1000, 60)])
            assert peer.wait_for(EVENTS)["alarm"] == "high"
        wait_for(lambda: hours(daemon) == 1000)


def has_websockets(folder):
    """The parser objects to the protocol's line before it comes to the unknown one."""
    (folder / "probe.conf").write_text(f"listener {free_port()}\nprotocol websockets\nunknown 1\n")
    words = [tool("mosquitto"), "-c", folder / "probe.conf"]
    return b"ebsockets support" not in subprocess.run(words, capture_output=True).stderr


@pytest.fixture
def site(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Site(tmp_path, stack)


def assert_no_secret(daemon, *printed):
    for text in (daemon.log(), *(daemon.get(page)[1] for page in PAGES), *printed):
        assert "sesame" not in text


@pytest.mark.parametrize(
    ("scheme", "settings", "mqtt"),
    [
        ("mqtts", "", TRUSTING),
        ("mqtts", "require_certificate true", CERTIFIED),
        ("ws", "", ""),
        ("wss", "", TRUSTING),
    ],
    ids=["tls", "client certificate", "ws", "wss"],
)
def test_readings_and_alarms_travel_by(site, scheme, settings, mqtt):
    site.assert_it_works(site.start(site.serve(scheme, settings), mqtt))


@pytest.mark.parametrize(
    ("scheme", "settings", "mqtt", "host", "cause"),
    [
        ("mqtts", "", "", "127.0.0.1", "certificate is not trusted"),
        ("wss", "", "", "127.0.0.1", "certificate is not trusted"),
        ("mqtts", "", TRUSTING, "localhost", "Hostname mismatch"),
        ("mqtts", "require_certificate true", TRUSTING, "127.0.0.1", "client certificate"),
    ],
    ids=["untrusted", "untrusted wss", "another name", "no client certificate"],
)
def test_a_certificate_that_will_not_do_is_named(site, scheme, settings, mqtt, host, cause):
    url = site.serve(scheme, settings).replace("127.0.0.1", host)
    wait_for_cause(site.start(url, mqtt, ready=False), cause)


@pytest.mark.parametrize("source", ["environment", "url"])
def test_a_password_is_used_and_never_shown(site, source):
    url, mqtt = site.serve("mqtt"), 'username = "monitor"\npassword = "${BROKER_PASSWORD}"'
    if source == "url":
        url, mqtt = url.replace("//", f"//monitor:{quote(PASSWORD, safe='')}@"), ""
    environment = os.environ | {"BROKER_PASSWORD": PASSWORD}
    daemon = site.start(url, mqtt, env=environment)
    assert "u'monitor'" in (site.broker.directory / "mosquitto.log").read_text()
    site.broker.stop()
    wait_for_cause(daemon, "cannot connect")
    sent = cli("send", "-c", daemon.config, "unit", "unshelve", "alarm=high", env=environment)
    assert "not sent" in sent.stderr

    # A mistake on the very line that holds the secret.
    text = daemon.config.read_text()
    daemon.config.write_text(text.replace("mqtt://", "mqt://").replace("password =", "pasword ="))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reload refused" in daemon.log())
    assert_no_secret(daemon, sent.stdout, sent.stderr)
    assert not any(b"sesame" in file.read_bytes() for file in daemon.directory.glob("monitor.db*"))


def test_a_wrong_password_is_named_and_a_mended_file_needs_no_restart(site):
    (site.folder / "secret").write_text("sesame-mistyped\n")
    mqtt = 'username = "monitor"\npassword_file = "../secret"'
    daemon = site.start(site.serve("mqtt"), mqtt, ready=False)
    wait_for_cause(daemon, "check the username and password")
    assert_no_secret(daemon)
    (site.folder / "secret").write_text(f"{PASSWORD}\n", encoding="utf-8")
    wait_until_ready(daemon)
    assert_no_secret(daemon)


def test_a_denied_publish_is_named_and_its_event_waits_for_the_acl(site):
    acl = site.folder / "acl"
    acl.write_text("topic readwrite #\nuser monitor\ntopic read #\ntopic write +/status\n")
    mqtt = f'username = "monitor"\npassword = "{PASSWORD}"'
    daemon = site.start(site.serve("mqtt", f"acl_file {acl}"), mqtt, ready=False)
    wait_for_cause(daemon, "denied a publish to turbine-monitor/unit/")
    with Peer(site.broker.port) as peer:
        peer.publish(*reading(0, 60))
        wait_for(lambda: daemon.metric("turbine_monitor_unsent_events") == 1)
        acl.write_text("topic readwrite #\nuser monitor\ntopic readwrite #\n")
        site.broker.process.send_signal(signal.SIGHUP)
        assert peer.wait_for(EVENTS)["alarm"] == "high"
    wait_until_ready(daemon)

"""From the `[mqtt]` table to a paho client. No secret is ever put into a message."""

import ssl
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from monitor.config.sections import DEFAULT_PORTS, MqttSection
from monitor.contract.errors import InputError
from monitor.service.mqtt.client import QuickClient


def _parts(section: MqttSection) -> SplitResult:
    return urlsplit(section.url.get_secret_value())


def address(section: MqttSection) -> tuple[str, int]:
    url = _parts(section)
    return url.hostname or "", url.port or DEFAULT_PORTS[url.scheme]


def broker_name(section: MqttSection) -> str:
    """The URL as it may be shown."""
    host, port = address(section)
    return f"{_parts(section).scheme}://{f'[{host}]' if ':' in host else host}:{port}"


def make_client(
    section: MqttSection,
    client_id: str,
    protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv5,
    persistent: bool = False,
) -> QuickClient:
    """Reads the password and certificate files afresh. Raises InputError if one is unusable."""
    url = _parts(section)
    client = QuickClient(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if protocol == MQTTProtocolVersion.MQTTv5 else not persistent,
        protocol=protocol,
        transport="websockets" if url.scheme in ("ws", "wss") else "tcp",
        reconnect_on_failure=False,
        manual_ack=persistent,
    )
    if url.scheme in ("ws", "wss"):
        client.ws_set_options((url.path or "/mqtt") + (f"?{url.query}" if url.query else ""))
    if url.scheme in ("mqtts", "wss"):
        client.tls_set_context(_tls(section))
    username, password = section.username or unquote(url.username or ""), _password(section)
    if password and not username:
        raise InputError("mqtt.username: missing; a password needs one")
    if username:
        client.username_pw_set(username, password)
    return client


def _password(section: MqttSection) -> str | None:
    if section.password_file:
        content = _read("password_file", section.password_file)
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        try:
            return content.decode("utf-16" if utf16 else "utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise InputError(f"mqtt.password_file: {section.password_file} is not UTF-8") from None
    if section.password:
        return section.password.get_secret_value()
    return unquote(_parts(section).password or "") or None


def _read(key: str, path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"mqtt.{key}: cannot read {path}: {error.strerror}") from None


def _tls(section: MqttSection) -> ssl.SSLContext:
    for key in ("ca_file", "cert_file", "key_file"):
        if path := getattr(section, key):
            _read(key, path)
    try:
        context = ssl.create_default_context(cafile=section.ca_file)
    except ssl.SSLError:
        raise InputError(f"mqtt.ca_file: {section.ca_file} holds no PEM certificate") from None
    if section.cert_file:
        try:
            # An empty password keeps OpenSSL from asking for one on the terminal.
            context.load_cert_chain(section.cert_file, section.key_file, password="")
        except ssl.SSLError:
            raise InputError(
                "mqtt.cert_file: it and key_file must be a PEM certificate and its unencrypted key"
            ) from None
    return context


def explain(error: Exception) -> str:
    """Why a connection could not be opened."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its TLS certificate is not trusted ({error.verify_message}); see mqtt.ca_file"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error})"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__

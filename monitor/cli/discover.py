"""`discover`: listen to a broker, show what it carries, and draft a config."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from monitor.config.sections import MqttSection

_LOGIN = {
    "username": "the user name at the broker",
    "password_file": "a file that holds the password",
    "ca_file": "the authority that signed the broker's certificate",
    "cert_file": "a client certificate",
    "key_file": "the client certificate's key",
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("url", metavar="URL", help="the broker, such as mqtt://127.0.0.1:1883")
    add("--for", dest="span", default="30s", metavar="D", help="how long to listen (default 30s)")
    add("--topic", action="append", metavar="FILTER", help="listen only here; may be repeated")
    add("-o", "--output", type=Path, metavar="FILE", help="write the draft here, not to stdout")
    add("--request-rebirth", action="store_true", help="ask Sparkplug nodes to name their metrics")
    for key, meaning in _LOGIN.items():
        add(f"--{key.replace('_', '-')}", metavar=key.split("_")[-1].upper(), help=meaning)


def main(arguments: Namespace) -> int:
    from monitor.contract.errors import InputError, OperationError
    from monitor.contract.output import Publish
    from monitor.service.discover.draft import draft, is_signal
    from monitor.service.discover.listen import listen
    from monitor.service.discover.survey import MOST_SERIES, Survey
    from monitor.service.discover.table import table

    section, filters, seconds = _checked(arguments)
    output = arguments.output
    if output and (output.exists() or not output.parent.is_dir()):
        problem = "already exists" if output.exists() else "its folder does not exist"
        raise InputError(f"{output}: {problem}; choose another name for the draft")
    survey = Survey(section.max_payload, arguments.request_rebirth)
    # A running daemon's results are not plant signals.
    own = () if arguments.topic else (f"{section.prefix}/", f"spBv1.0/{section.prefix}/")

    def hear(topic: str, payload: bytes, retained: bool, arrival: int) -> list[Publish]:
        return [] if topic.startswith(own) else survey.hear(topic, payload, retained, arrival)

    seconds = listen(section, filters, seconds, hear, _tell)
    series = survey.series()
    if series or survey.unreadable:
        print(table(series, survey.unreadable, seconds), file=sys.stdout if output else sys.stderr)
    if survey.full:
        _tell(f"Only the first {MOST_SERIES} series were kept; narrow it with --topic.")
    if not (signals := [heard for heard in series if is_signal(heard)]):
        raise OperationError(
            "heard no numbers; listen longer with --for, and check that this login may subscribe"
        )
    if output:
        with output.open("x", encoding="utf-8") as file:
            file.write(draft(section, signals))
        _tell(f"Wrote {output}, with {len(signals)} of the {len(series)} series heard.")
    else:
        sys.stdout.buffer.write(draft(section, signals).encode())
    return 0


def _checked(arguments: Namespace) -> tuple["MqttSection", list[str], float]:
    from monitor.config.problems import Problems
    from monitor.config.sections import MqttSection, topic_filter
    from monitor.contract.errors import InputError
    from monitor.contract.time import SECOND, parse_duration
    from monitor.ingest.topics import fewest_filters

    problems = Problems("discover")
    given = {key: getattr(arguments, key) for key in ("url", *_LOGIN)}
    section = problems.validate(MqttSection, given, ())
    problems.raise_any()
    assert section is not None
    try:
        filters = fewest_filters(map(topic_filter, arguments.topic or ["#"]))
    except ValueError as error:
        raise InputError(f"--topic: {error}") from None
    try:
        return section, filters, parse_duration(arguments.span) / SECOND
    except ValueError as error:
        raise InputError(f"--for: {error}") from None


def _tell(news: str) -> None:
    print(news, file=sys.stderr, flush=True)

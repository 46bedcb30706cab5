"""The shards' own connection. Its session is clean, so nothing on it waits behind readings."""

from collections.abc import Callable, Mapping, Sequence

from pydantic import BaseModel, ValidationError

from monitor.config.sections import MqttSection
from monitor.contract.output import Publish
from monitor.service.logs import occasionally
from monitor.service.mqtt.client import Message
from monitor.service.mqtt.connection import Connection
from monitor.service.mqtt.link import Link
from monitor.service.mqtt.sender import Sender
from monitor.service.shards.custody import Custody, new_token
from monitor.service.shards.messages import Claim
from monitor.service.topics import Topics


class Wire:
    def __init__(self, section: MqttSection, custody: Custody, news: Callable[[], None]) -> None:
        self._custody, self._news = custody, news
        self.topics, self._sender = Topics(section.prefix), Sender()
        self.handlers: dict[str, Callable[[bytes], None]] = {}
        """By kind of post."""
        self.claims: dict[str, Claim] = {}
        """The others', as the broker has them."""
        self.unsharded_status = b""
        self.announced: Claim | None = None
        self.echo: Claim | None = None
        """The own claim as it came back, behind all those that were published before it."""
        client_id = f"{section.client_id}-shards-{new_token()}"
        self.connection = Connection(section, client_id, self, persistent=False)

    @property
    def problem(self) -> str | None:
        unheard = f"its claim has not come back; may it read and write {self.topics.claim('+')}?"
        return self.connection.problem or self._sender.problem or (None if self.echo else unheard)

    def send(self, topic: str, body: BaseModel | bytes, retain: bool = False) -> None:
        if isinstance(body, BaseModel):
            body = body.model_dump_json(exclude_defaults=True).encode()
        self._sender.send(Publish(topic, body, 1, retain))
        self._sender.pump()

    def post(self, member: str, kind: str, body: BaseModel | bytes) -> None:
        self.send(self.topics.post(member, kind), body)

    def announce(self, claim: Claim) -> None:
        if self._sender.link:
            for topic in self._custody.dead_topics:
                self.send(topic, b"", retain=True)
            self.announced = claim
            self.send(self.topics.claim(claim.id), claim, retain=True)

    def pump(self) -> None:
        self._sender.pump()

    async def leave(self) -> None:
        await self._sender.settle()
        if link := self.connection.link:
            link.close(politely=True)

    def will(self) -> None:
        return None

    def filters(self) -> tuple[Mapping[str, bool], Sequence[str]]:
        topics = self.topics
        wanted = topics.status, topics.claim("+"), topics.post(self._custody.id, "+")
        return dict.fromkeys(wanted, False), ()

    def accepted(self, link: Link) -> None:
        """Nothing is said before the subscriptions stand."""

    def subscribed(self, link: Link) -> None:
        self._sender.attach(link)
        self._news()

    def message(self, message: Message) -> None:
        last_level = message.topic.rpartition("/")[2]
        try:
            if message.topic == self.topics.status:
                self.unsharded_status = message.payload
                self._news()
            elif message.topic == self.topics.claim(last_level):
                self._claim(last_level, message)
            elif not message.retain and (handle := self.handlers.get(last_level)):
                handle(message.payload)
        except ValidationError:
            occasionally.warning("not a shard's message", topic=message.topic[:200])

    def _claim(self, member: str, message: Message) -> None:
        claim = Claim.model_validate_json(message.payload) if message.payload else None
        if member == self._custody.id:
            if claim is None:
                self.announced = None
            elif not message.retain:
                self.echo = claim
        elif claim is None:
            self.claims.pop(member, None)
        elif claim.id == member:
            self.claims[member] = claim
        self._news()

    def read(self, dry: bool) -> None:
        self._sender.pump()

    def lost(self) -> None:
        self._sender.attach(None)
        self.claims, self.unsharded_status, self.announced, self.echo = {}, b"", None, None
        self._news()

"""What shards tell each other, as JSON. A field that a release does not know is ignored."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

Token = Annotated[str, Field(pattern=r"^[0-9a-z-]{1,40}$")]
"""Safe in a topic and in a file's name."""


class Title(BaseModel):
    """Tells copies of a record apart: of two with one origin, the one with more moves is newer."""

    origin: str
    moves: int = 0
    to: str | None = None
    """The member that it was given to."""


class Member(BaseModel):
    """A store. A shard that loses its store comes back as another member."""

    shard: int
    serial: int = 0
    """Of its newest claim."""


class Claim(Member):
    """Retained. It tells only of what is committed."""

    id: Token
    of: int
    unsharded: bool = False
    stopped: bool = False
    """It has exited cleanly, so it has started none of its wants unannounced."""
    holds: dict[str, Title] = {}
    spare: list[str] = []
    """Held, and another shard's by this one's count."""
    idle: list[str] = []
    """Held by a shard that is leaving, and not in its config."""
    formerly: dict[str, str] = {}
    """From each `renamed_from` to the name that it is held under."""
    gave: dict[str, Title] = {}
    wants: dict[str, str] = {}
    """Each with a token, which stands for one unbroken subscription."""
    knows: dict[Token, Member] = {}
    gone: list[str] = []
    """Members that have left or were declared lost."""


class Ask(BaseModel):
    sender: Token
    serial: int
    wants: dict[str, str]


class Mark(BaseModel):
    """The cut, as it is published."""

    token: Token
    giver: Token
    ask: Ask


class Offer(BaseModel):
    mark: Mark
    """With only the wants that it meets."""
    titles: dict[str, Title]
    formats: dict[str, Any] = {}
    size: int = Field(gt=0)
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")


class Fetch(BaseModel):
    sender: Token
    token: Token
    offset: int = Field(ge=0)

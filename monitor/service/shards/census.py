"""Judges from the shards' claims whose an asset is, and whether it is truly new. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from monitor.service.shards.messages import Claim, Title


class Verdict(NamedTuple):
    """With neither, the asset is new."""

    why_wait: str | None = None
    ask: str | None = None
    """The member that is ready to hand it over."""


def _lost(shard: int) -> str:
    return f"if its store is lost, see `turbine-monitor handover --help` for --lost {shard}"


class Census:
    def __init__(
        self,
        own: Claim,
        claims: Iterable[Claim],
        unsharded_status: bool,
        unclaimed: Mapping[str, int],
    ) -> None:
        """`unsharded_status` is whether the broker retains an unsharded daemon's status, and
        `unclaimed` the records seen on this disk, by shard, before their shard had ever run."""
        self._own, self._unclaimed = own, unclaimed
        # A broker that restarts from an old save brings back claims that no longer hold.
        self.others = {
            claim.id: claim
            for claim in claims
            if claim.id in own.knows and claim.serial >= own.knows[claim.id].serial
        }
        everyone = [own, *self.others.values()]
        self.has_stranger = unsharded_status and not any(one.unsharded for one in everyone)
        self._holders: dict[str, list[Claim]] = defaultdict(list)
        self._spare = {claim.id: set(claim.spare) for claim in everyone}
        self._newest: dict[str, Title] = {}
        self._held_origins = {one.origin for claim in everyone for one in claim.holds.values()}
        for claim in everyone:
            for name in (*claim.holds, *claim.formerly):
                self._holders[name].append(claim)
        for claim in self.others.values():
            held = [one.model_copy(update={"to": claim.id}) for one in claim.holds.values()]
            for title in (*held, *claim.gave.values()):
                newest = self._newest.get(title.origin)
                if title.to in own.knows and (newest is None or title.moves > newest.moves):
                    self._newest[title.origin] = title
        self._gap = self._find_gap()

    def _find_gap(self) -> str | None:
        """Why it cannot be known that no one has history for an asset."""
        own = self._own
        if self.has_stranger:
            return (
                "an unsharded daemon has used this prefix; run its store as shard 0, or bring it "
                f"in with `turbine-monitor handover --from STORE`; {_lost(0)}"
            )
        for member, known in own.knows.items():
            if member not in self.others:
                return (
                    f"shard {known.shard} may have history, and the broker has no word from it; "
                    f"start it (with --allow-drain if it is no longer needed); {_lost(known.shard)}"
                )
        # History only ever passes from the first shards to those added later. So the lower ones
        # can vouch for a new shard, and they must know of it before it makes history of its own.
        vouching = {claim.shard for claim in self.others.values() if own.id in claim.knows}
        for shard in range(min(own.shard, own.of)):
            if shard not in vouching:
                return f"shard {shard} may have history, and has not answered yet; start it"
        return None

    def judge(self, name: str, renamed_from: str | None) -> Verdict:
        """For an asset that this shard wants."""
        names = [name, renamed_from] if renamed_from else [name]
        holders = {claim.id: claim for one in names for claim in self._holders.get(one, ())}
        if len(holders) > 1:
            shards = " and ".join(str(claim.shard) for claim in holders.values())
            return Verdict(f"shards {shards} both hold a record; if that lasts, see their logs")
        if holders:
            return self._held_by(holders.popitem()[1], name)
        return Verdict(self._gap or self._trace(names) or self._unheard_of_rename(renamed_from))

    def _held_by(self, holder: Claim, name: str) -> Verdict:
        own, shard = self._own, holder.shard
        if name in self._spare[holder.id] and holder.id != own.id:
            why = f"shard {shard} is to hand over; it must be running; {_lost(shard)}"
            return Verdict(why, holder.id)
        if holder.id == own.id:
            return Verdict("an earlier handover from this shard is still open")
        if holder.of == own.of and shard != own.shard:
            return Verdict(f"held by shard {shard}; give it the same config as this shard")
        if shard == own.shard:
            return Verdict(f"held by another store of shard {shard}; {_lost(shard)}")
        drain = " --allow-drain" if shard >= own.of else ""
        return Verdict(
            f"held by shard {shard}/{holder.of}; run it with --shard {shard}/{own.of}{drain}; "
            + _lost(shard)
        )

    def _trace(self, names: list[str]) -> str | None:
        """Signs of history that no claim holds."""
        own = self._own
        given = [
            title
            for claim in (own, *self.others.values())
            for name in names
            if (title := claim.gave.get(name)) and title.origin not in self._held_origins
        ]
        last = max(given, key=lambda title: title.moves, default=None)
        if last and last.to and (member := own if last.to == own.id else own.knows.get(last.to)):
            return (
                f"handed to shard {member.shard}, whose store no longer has it; restore a newer "
                f"backup; {_lost(member.shard)}"
            )
        heard = {claim.shard for claim in self.others.values()}
        for name in names:
            if (shard := self._unclaimed.get(name)) is not None and shard not in heard:
                return f"the store of shard {shard} has a record; start that shard"
        for claim in self.others.values():
            if not claim.stopped and any(name in claim.wants for name in names):
                return (
                    f"shard {claim.shard}/{claim.of} wants it too; run each shard once, "
                    "and all with the same N and config"
                )
        return None

    def _unheard_of_rename(self, renamed_from: str | None) -> str | None:
        heard = {self._own.shard, *(claim.shard for claim in self.others.values())}
        missing = [shard for shard in range(self._own.of) if shard not in heard]
        if renamed_from and missing:
            return f"shard {missing[0]} may have the record under its old name; start it"
        return None

    def successor(self, title: Title) -> Title | None:
        """The newer copy that has taken this one's place."""
        newest = self._newest.get(title.origin)
        return newest if newest and newest.moves > title.moves else None

    def rivals(self) -> dict[str, Claim]:
        """The assets that another member holds too, with neither copy made from the other."""
        return {
            name: claim
            for name, title in self._own.holds.items()
            for claim in self._holders[name]
            if claim.id != self._own.id
            and (other := claim.holds.get(name))
            and (other.origin != title.origin or other.moves == title.moves)
        }

    def has_twin(self) -> bool:
        """Whether this shard's broker session is queueing readings for another store."""
        twins = [one for one in self.others.values() if one.shard == self._own.shard and one.holds]
        return bool(twins) or (self.has_stranger and self._own.shard == 0)

"""Keeps a shard's own claim on the broker, and its list of the other members."""

from collections.abc import Iterable, Mapping

from monitor.config.plan import AssetPlan
from monitor.service.shards.custody import Custody
from monitor.service.shards.messages import Claim, Member
from monitor.service.shards.placement import Shard


def own_claim(custody: Custody, plans: Mapping[str, AssetPlan], unsharded: bool) -> Claim:
    shard, holds = Shard(custody.shard, custody.of), custody.holds
    renamed = ((plan.renamed_from, name) for name, plan in plans.items() if name in holds)
    return Claim(
        id=custody.id,
        shard=shard.number,
        of=shard.of,
        serial=custody.serial,
        unsharded=unsharded,
        holds=holds,
        spare=[name for name in holds if not shard.owns(name)],
        idle=[name for name in holds if shard.is_draining and name not in plans],
        formerly={old: name for old, name in renamed if old},
        gave=custody.gave,
        wants={name: want.token for name, want in custody.wants.items()},
        knows=custody.knows,
        gone=custody.gone,
    )


def says_more(claim: Claim, earlier: Claim | None) -> bool:
    """The others' serials do not count, or each claim would call forth another."""
    if earlier is None or claim.knows.keys() != earlier.knows.keys():
        return True
    return claim.model_copy(update={"knows": earlier.knows}) != earlier


def learn(custody: Custody, claims: Iterable[Claim]) -> None:
    """Whom any member knows, all come to know, and remember when the broker does not."""
    for claim in claims:
        custody.forget(claim.gone)
        for key, member in (*claim.knows.items(), (claim.id, claim)):
            if key == custody.id:
                custody.serial = max(custody.serial, member.serial)
            elif key not in custody.gone:
                serial = max(member.serial, custody.knows.get(key, member).serial)
                custody.knows[key] = Member(shard=member.shard, serial=serial)

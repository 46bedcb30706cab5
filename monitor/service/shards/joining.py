"""Gives a starting daemon its place among the shards."""

from pathlib import Path

from monitor.config.plan import Plant
from monitor.service.shards.custody import Custody
from monitor.service.shards.everything import Everything, Parts
from monitor.service.shards.messages import Member
from monitor.service.shards.placement import WHOLE, Shard
from monitor.service.shards.share import Share
from monitor.service.shards.siblings import custodies_beside, names_beside
from monitor.service.topics import Topics


def join(parts: Parts, plant: Plant, shard: Shard | None, configured: Path) -> Everything:
    """`configured` is `store.path` as the config has it."""
    database, place = parts.store.database, shard or WHOLE
    siblings = list(custodies_beside(configured, but=place.number).values())
    unclaimed = {
        name: number
        for name, number in names_beside(configured, but=place.number).items()
        if number not in {one.shard for one in siblings}
    }
    if shard is None and not (siblings or unclaimed) and Custody.load(database) is None:
        return Everything(parts)
    custody = Custody.of_store(database, place.number)
    if custody.has_left and not place.is_draining:
        custody.join(place.number)
    custody.of, custody.listen = place.of, plant.http.listen
    custody.forget([one.id for one in siblings if one.has_left])
    for sibling in siblings:
        if sibling.id not in (*custody.gone, custody.id):
            custody.knows.setdefault(sibling.id, Member(shard=sibling.shard))
    status = parts.outbox.topics.status
    custody.bury_status(custody.last_status(database, Topics(plant.mqtt.prefix)))
    custody.status_topic = status
    custody.dead_topics = [topic for topic in custody.dead_topics if topic != status]
    return Share(parts, plant, place, custody, unclaimed)

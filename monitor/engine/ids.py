"""Ids and seeds that depend on nothing but what they name."""

import hashlib
import json


def stable_id(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def stable_seed(*parts: object) -> int:
    return int(stable_id(*parts), 16)

"""When an asset may start from zero, judged on claims alone."""

import pytest

from monitor.service.shards.census import Census, Verdict
from monitor.service.shards.messages import Claim, Member, Title

EVERYONE = {f"{number}-a": Member(shard=number, serial=5) for number in range(3)}
X = Title(origin="x")


def claim(shard, **fields):
    knows = {key: one for key, one in EVERYONE.items() if one.shard != shard}
    usual = {"id": f"{shard}-a", "shard": shard, "of": 3, "serial": 5, "knows": knows}
    return Claim(**usual | fields)


def moved(to, moves=1):
    return Title(origin="x", moves=moves, to=to)


def census(*others, status=False, unclaimed=None, **own):
    return Census(claim(1, **own), others, status, unclaimed or {})


def test_an_asset_that_no_claim_mentions_is_new():
    assert census(claim(0), claim(2)).judge("x", None) == Verdict()


def test_the_first_shards_of_a_new_fleet_do_not_wait_for_later_ones():
    assert Census(claim(0, knows={}), [], False, {}).judge("x", None) == Verdict()
    assert census(claim(0), knows={"0-a": EVERYONE["0-a"]}).judge("x", None) == Verdict()


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (census(claim(0)), "shard 2 may have history"),
        (census(claim(0), claim(2, serial=4)), "shard 2 may have history"),
        (census(knows={}), "shard 0 may have history"),
        (census(claim(0, knows={}), claim(2)), "shard 0 may have history"),
        (census(claim(0), claim(2), status=True), "an unsharded daemon"),
        (census(claim(0), claim(2, wants={"x": "t"})), "wants it too"),
        (census(claim(0, gave={"x": moved("2-a")}), claim(2)), "handed to shard 2"),
        (census(claim(0, gave={"x": moved("1-a")}), claim(2)), "handed to shard 1"),
        (census(claim(0), claim(2, holds={"y": X}, formerly={"x": "y"})), "same config"),
        (census(claim(0, holds={"x": X}), claim(2, holds={"x": X})), "both hold"),
        (census(claim(0), claim(2, holds={"x": X}), of=2), "--shard 2/2 --allow-drain"),
        (census(claim(0), claim(2), unclaimed={"x": 4}), "the store of shard 4"),
    ],
)
def test_any_doubt_about_history_is_waited_out(found, words):
    verdict = found.judge("x", None)
    assert (words in verdict.why_wait, verdict.ask) == (True, None)


def test_a_renamed_asset_waits_for_every_shard():
    found = census(claim(0), knows={"0-a": EVERYONE["0-a"]})
    assert "under its old name" in found.judge("x", "y").why_wait


def test_a_holder_is_asked_even_while_another_shard_is_unheard():
    assert census(claim(0, holds={"x": X}, spare=["x"])).judge("x", None).ask == "0-a"


def test_only_a_later_copy_of_the_same_record_takes_ones_place():
    later = census(claim(0, holds={"x": Title(origin="x", moves=1)}), holds={"x": X})
    assert (later.successor(X), later.rivals()) == (moved("0-a"), {})
    for title in (X, Title(origin="other", moves=1)):
        found = census(claim(0, holds={"x": title}), holds={"x": X})
        assert (found.successor(X), list(found.rivals())) == (None, ["x"])

"""Several processes that share one fleet, and pass its assets between them.

An asset moves in these steps, and each side can resume any of them after a crash:

1. The new owner subscribes, parks the asset's messages on disk, and claims that it wants it.
2. It asks the old owner, which publishes a cut. Both find the cut in their stream of readings.
3. The old owner takes what comes before the cut, parks what follows, and offers a parcel.
4. The new owner fetches the parcel, commits its records, and claims that it holds them.
5. It plays its parked messages. The old owner sees the claim, and retires its copy.
"""

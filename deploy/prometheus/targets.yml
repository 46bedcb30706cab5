# The [http] listen address of each daemon or shard.
- targets: ["127.0.0.1:9470"]

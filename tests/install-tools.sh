#!/bin/sh
# Installs the system tools that the tests run, or the Debian packages named as arguments.
# Where it cannot, it names them: their tests are then skipped, except in CI, where they fail.
set -u
PATH="$PATH:/usr/sbin"

missing="$*"
if [ -z "$missing" ]; then
    for pair in mosquitto:mosquitto mosquitto_sub:mosquitto-clients prometheus:prometheus \
        promtool:prometheus chromium:chromium systemd-analyze:systemd npm:npm git:git; do
        command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
    done
fi
[ -n "$missing" ] || exit 0

as_root=""
[ "$(id -u)" = 0 ] || as_root=sudo
if command -v apt-get >/dev/null && command -v "${as_root:-true}" >/dev/null; then
    echo "Installing with apt-get:$missing"
    echo "Debian starts Mosquitto and Prometheus as services. The tests run their own, so you may disable those."
    $as_root apt-get update -qq
    # shellcheck disable=SC2086
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing && exit 0
fi

echo "Not installed:$missing. The tests that need them are skipped, and listed at the end." >&2
[ -z "${CI:-}" ] && [ $# = 0 ]

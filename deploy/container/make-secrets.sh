#!/bin/sh
# Makes a random password for each login that has none, in secrets/ beside this file.
set -eu
cd "$(dirname "$0")"

# Compose mounts each file as it is, and the containers' users must read it. The folder is the lock.
mkdir -p secrets
chmod 700 secrets
for login in turbine-monitor gateway scada grafana-admin; do
    if [ ! -s "secrets/$login" ]; then
        od -An -N24 -tx1 /dev/urandom | tr -d ' \n' >"secrets/$login"
        echo "made secrets/$login"
    fi
    chmod 644 "secrets/$login"
done

#!/bin/sh
# Starts the broker with one login for each of its secrets, named as the secret is.
set -eu
umask 077

# Mosquitto wants both files to be its own, and private.
cp /mosquitto/config/acl /tmp/acl
for secret in /run/secrets/*; do
    password=$(tr -d '\r\n' <"$secret")
    [ -n "$password" ] || { echo "$secret is empty: run make-secrets.sh" >&2 && exit 1; }
    printf '%s:%s\n' "${secret##*/}" "$password"
done >/tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf

#!/bin/sh
# Installs or upgrades the daemon from this checkout. It keeps the config, passwords and state,
# and starts nothing. Set PYTHON to choose the interpreter (3.11 or later, outside any home).
set -eu
umask 022
cd "$(dirname "$0")"

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

python=${PYTHON:-/usr/bin/python3}
[ "$(id -u)" = 0 ] || fail "run this with sudo"
"$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
    fail "$python is not Python 3.11 or later with venv (Debian: python3-venv); or set PYTHON"
case "$("$python" -c 'import sys; print(sys.base_prefix)')" in
/home/* | /root/*) fail "$python lives in a home directory, which the unit hides; set PYTHON" ;;
esac

"$python" -m venv /opt/turbine-monitor
/opt/turbine-monitor/bin/pip install --quiet --disable-pip-version-check ../..
install -m 644 ../../docs/runbook.md /opt/turbine-monitor/
install -D -m 755 turbine-monitorctl /usr/local/bin/turbine-monitorctl
install -D -m 644 turbine-monitor.service /etc/systemd/system/turbine-monitor.service

id turbine-monitor >/dev/null 2>&1 ||
    useradd --system --user-group --home-dir /var/lib/turbine-monitor --shell /usr/sbin/nologin \
        turbine-monitor
install -d -m 750 -o turbine-monitor -g turbine-monitor \
    /var/lib/turbine-monitor /var/backups/turbine-monitor
install -d -m 750 -g turbine-monitor /etc/turbine-monitor
for file in plant.toml environment; do
    [ -e "/etc/turbine-monitor/$file" ] || install -m 644 "$file" /etc/turbine-monitor/
done
for login in daemon send; do
    folder=/etc/turbine-monitor/credentials/$login
    install -d -m 700 "$folder"
    [ -e "$folder/mqtt-password" ] || install -m 600 /dev/null "$folder/mqtt-password"
done

[ ! -d /run/systemd/system ] || systemctl daemon-reload
cat <<'END'
Installed. The config and the passwords are in /etc/turbine-monitor. When they are right:
  sudo turbine-monitorctl check
  sudo systemctl enable --now turbine-monitor    (after an upgrade: restart)
END

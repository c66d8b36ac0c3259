#!/usr/bin/env bash
# Checks for the programs that the integration tests need. With --install, it installs the missing ones with apt.
set -euo pipefail

missing=()
command -v chromium >/dev/null || missing+=(chromium)
compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || missing+=(postgresql)
PATH="$PATH:/usr/sbin" command -v mariadbd >/dev/null || missing+=(mariadb-server)
PATH="$PATH:/usr/sbin" command -v nginx >/dev/null || missing+=(nginx-light)
command -v openssl >/dev/null || missing+=(openssl)
command -v redis-server >/dev/null || missing+=(redis-server)
((${#missing[@]} > 0)) || exit 0

if [[ ${1:-} != --install ]]; then
  echo "The integration tests need programs that are not installed. On Debian, run:" >&2
  echo "  sudo apt-get install ${missing[*]}" >&2
  exit 1
fi

sudo=$( ((EUID == 0)) || echo sudo)
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"

#!/bin/sh
# Writes self-signed certificates and a database password into the new folder deploy/secrets.
# Usage: deploy/make-secrets.sh [HOST]...   where each HOST is a name or address that clients dial.
set -eu

names=DNS:localhost,IP:127.0.0.1
for host in "$@"; do
    case $host in
        '' | *[!A-Za-z0-9.:-]* | -*) echo "'$host' is no host; give a name or an address" >&2; exit 2 ;;
        *:*) names=$names,IP:$host ;;
        *[!0-9.]*) names=$names,DNS:$host ;;
        *) names=$names,IP:$host ;;
    esac
done

secrets=$(dirname "$0")/secrets
if [ -e "$secrets" ]; then
    echo "$secrets exists already; keep it, or move it away to make new secrets" >&2
    exit 2
fi
# The folder keeps other users out. The files are mounted singly, for the containers' own users.
draft=$(mktemp -d "$secrets.XXXXXX")
trap 'rm -rf "$draft"' EXIT

certify() {
    log=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 \
        -subj "/CN=gaitprint $1" -addext "subjectAltName=$2" \
        -addext keyUsage=critical,digitalSignature,keyCertSign \
        -keyout "$draft/$1.key" -out "$draft/$1.pem" 2>&1) || { echo "$log" >&2; exit 1; }
}
certify server "$names"
certify catalog DNS:catalog
certify cluster DNS:scheduler

password=$(openssl rand -hex 24)
printf 'POSTGRES_PASSWORD=%s\nPGPASSWORD=%s\n' "$password" "$password" > "$draft/catalog.env"
chmod 644 "$draft"/*
mv "$draft" "$secrets"
echo "Wrote $secrets. Clients trust $secrets/server.pem."

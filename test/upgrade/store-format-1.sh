#!/usr/bin/env bash
# Makes format-1.tar.gz: a project as the release with format 1 left it.
# Usage: store-format-1.sh PATH/TO/dist/cli.js, built from commit 3ff45aa.
set -euo pipefail
cli=$(realpath "$1") archive="$(dirname "$(realpath "$0")")/format-1.tar.gz"
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT
driftline() { node "$cli" "$@" || true; }
send() { mkdir -p "$(dirname "$1")" && printf "$2" >"$1" && driftline load "$1" "${@:3}"; }
newest() { driftline changes --json | node -p 'JSON.parse(fs.readFileSync(0)).changes[0].id'; }

cat >driftline.yml <<YAML
feeds:
  orders: { maxRejected: 1 }
  stock: { mode: merge, key: [sku] }
  prices: { onDrift: review }
  codes: {}
watch: [PEOPLE]
YAML

# Rejected rows, an alias, a change that reached a view, and a failed file.
send orders/1.csv 'id,colour\n1,red\n2,tan\n3,red,oops\n'
driftline sql 'create view all_orders as select id, colour from orders'
send orders/2.csv 'id,color\n4,red\n5,tan\n' --yes
send orders/3.csv 'id,color,channel\n6,red,web\n'
send orders/4.csv ''
# A pending rename, with a newer file merged since.
send stock/1.csv 'sku,ship country\na,NO\nb,FR\n'
send stock/2.csv 'sku,shipping country\na,FR\nc,NO\n'
send stock/3.csv 'sku,ship country\nb,DE\n'
# A rejected change, and a pending one.
send prices/1.csv 'id,price\n1,5\n'
send prices/2.csv 'id,price,tax\n2,6,1\n'
driftline reject "$(newest)"
send prices/3.csv 'id,price,currency\n3,7,EUR\n'
# A rebuilt table.
send codes/1.csv 'id,code\n1,10\n2,20\n'
send codes/2.csv 'id,code\n3,A7\n4,B8\n' --yes
# A scan's baseline.
driftline sql 'create table people (id int); create view all_people as select id from people'
driftline scan

driftline runs --json >loads.json
driftline changes --json >changes.json
tar --owner=0 --group=0 -czf "$archive" .

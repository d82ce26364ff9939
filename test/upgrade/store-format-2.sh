#!/usr/bin/env bash
# Makes format-2.tar.gz: a project as the release with format 2 left it.
# Usage: store-format-2.sh PATH/TO/dist/cli.js, built from commit 3a28d14.
set -euo pipefail
cli=$(realpath "$1") archive="$(dirname "$(realpath "$0")")/format-2.tar.gz"
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT
export DRIFTLINE_HASH_SALT=pepper
driftline() { node "$cli" "$@" || true; }
send() { mkdir -p "$(dirname "$1")" && printf "$2" >"$1" && driftline load "$1" "${@:3}"; }
load_of() { driftline runs --limit 100 --json | node -p "JSON.parse(fs.readFileSync(0)).loads.find(({ file }) => file === '$1').id"; }

# Kills the command as it writes a replay's plan, which is after the commit that called for the replay.
cat >kill.cjs <<'JS'
const { promises } = require('node:fs');
const { rename } = promises;
promises.rename = (from, to) => (to.includes('scratch/replay-') ? process.kill(process.pid, 'SIGKILL') : rename(from, to));
require('node:module').syncBuiltinESMExports();
JS
killed() { NODE_OPTIONS='--require ./kill.cjs' "$@"; }

settings() {
  cat >driftline.yml <<YAML
feeds:
  stock: { mode: merge, key: [sku], orderBy: seq, deleteWhen: "op = 'D'" }
  people: { mode: history, key: [id], columns: { phone: { protect: hash } } }
  orders: { maxRejected: 1 }
  events: { mode: replace, parts: { marker: _SUCCESS } }
  prices: { onDrift: review$1 }
  seats: { mode: merge, key: [seat], deleteWhen: "op = 'D'" }
  codes: {}
YAML
}
settings ''

# A deleted key, an unloaded file, and a pending rename with a newer file merged since.
send stock/2031-05-01.csv 'sku,seq,op,colour\na,1,U,red\nb,1,U,tan\nc,1,U,blue\n'
send stock/2031-05-03.csv 'sku,seq,op,colour\na,5,D,red\nb,5,U,grey\n'
send stock/2031-05-05.csv 'sku,seq,op,colour\nc,6,U,wrong\n'
driftline unload "$(load_of stock/2031-05-05.csv)"
send stock/2031-05-07.csv 'sku,seq,op,color\nd,7,U,red\ne,7,U,tan\n'
send stock/2031-05-09.csv 'sku,seq,op,colour\nd,7,U,blue\n'
# Versions, a hashed column, and an erasure.
send people/1.csv 'id,email,phone,town\n1,ada@example.com,555-01,Oslo\n2,bo@example.com,555-02,Bergen\n'
send people/2.csv 'id,email,phone,town\n1,ada@example.com,555-01,Paris\n2,bo@example.com,555-02,Rome\n'
driftline forget people email=ada@example.com
# A rejected row, an alias, and a change that reached a view.
send orders/1.csv 'id,colour\n1,red\n2,tan\n3,red,oops\n'
driftline sql 'create view all_orders as select id, colour from orders'
send orders/2.csv 'id,color\n4,red\n5,tan\n' --yes
send orders/3.csv 'id,color,channel\n6,red,web\n'
# A part that waits for its marker.
send events/monday/part-00000.csv 'id,kind\n1,click\n' --feed events
# A replay that is held, because a new transform adds a column under review.
send prices/1.csv 'id,price\n1,5\n2,6\n'
echo 'select id, price, price * 2 as twice from {{ stage }}' >twice.sql
settings ', transform: twice.sql'
driftline replay prices
# Two tables that are marked stale: one has a key that a late file revived, and one has lost the spelling of its codes.
send seats/2031-05-01.csv 'seat,op,holder\n1,U,ann\n2,U,ben\n'
send seats/2031-05-05.csv 'seat,op,holder\n1,D,ann\n'
killed send seats/2031-05-03.csv 'seat,op,holder\n1,U,cy\n3,U,di\n'
send codes/1.csv 'id,code\n1,2.10\n2,3.50\n'
killed send codes/2.csv 'id,code\n3,A7\n4,B8\n' --yes

driftline runs --limit 100 --json >loads.json
driftline changes --json >changes.json
for table in stock people orders prices seats codes; do driftline sql "select * from $table order by 1, _source_file" --json >"$table.rows.json"; done
# Only the kept files are left, and the part whose delivery is still to come.
rm -r kill.cjs stock people orders prices seats codes
tar --owner=0 --group=0 -czf "$archive" .

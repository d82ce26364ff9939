# yaml-language-server: $schema=./driftline.schema.json
# Every key is optional. A folder of files is a feed, and loads into a table of its name.
feeds:
  orders:
    mode: append # append | merge (with key: [order_id]) | replace
    onDrift: evolve # evolve | review | ignore | fail
    columns:
      order_id: { type: integer, required: true }
      # placed_on: { type: date, format: DD/MM/YYYY }

shop:
  target: laptop
  outputs:
    laptop:
      type: duckdb
      path: ../.driftline/warehouse.duckdb
      schema: shipping

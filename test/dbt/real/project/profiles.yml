shop:
  target: laptop
  outputs:
    laptop:
      type: duckdb
      path: ../.driftline/warehouse.duckdb
      schema: analytics
      config_options:
        autoinstall_known_extensions: false
        autoload_known_extensions: false

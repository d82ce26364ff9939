feeds:
  orders:
    match: "orders/**/*.csv"
    table: BRONZE.ORDERS
    mode: merge
    key: [order_id]
    columns:
      order_id: { type: integer, required: true }

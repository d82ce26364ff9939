feeds:
  orders:
    match: "orders/**/*.csv"
    table: BRONZE.ORDERS
    mode: merge
    key: [order_id]
    description: The partner's orders, one row to an order.
    freshness: { warnAfter: 26h, errorAfter: 3 days }
    columns:
      order_id:
        type: integer
        required: true
        description: The partner's number for the order.
        tests: [unique]
      placed_on:
        description: The day of the order, in the partner's time zone.
        tests: [not_null]
      ship_country:
        description: An ISO code, in either case.
        tests:
          - accepted_values: { values: [DE, de, "NO", "no", PT, pt], severity: warn }
    tests:
      - expression_is_true: quantity <> 0
      - name: no_free_items
        sql: select order_id, unit_price from {{ this }} where unit_price <= 0

tables: ["tables/*.sql"]

watch:
  - table: GOLD.ORDER_SHARES
    description: Each order's share of its country's revenue.
    columns:
      pct_of_country: { tests: [{ accepted_range: { min_value: 0, max_value: 100 } }] }
      country: { tests: [{ pattern: "[A-Z]{2}" }] }
    tests:
      - equal_rowcount: { compare_model: silver.orders }

lint:
  rules: { undescribed: off }
  except:
    - { rule: unread-table, object: REF.COUNTRIES, reason: The finance team's reports read it. }
    - { object: "GOLD_NEXT.*", reason: It is only a draft of the next release. }

coverage:
  - match: "BRONZE.*"
    tests: { unique: 1, not_null: 1 }
    descriptions: 3

# This manifest is cut down to what Driftline reads. With one where dbt writes it, `dbt: dbt` is enough.
dbt: { project: dbt, manifest: dbt/manifest.json }

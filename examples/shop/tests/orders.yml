unit_tests:
  - name: returns_are_left_out
    model: silver.orders
    given:
      - input: source('bronze', 'orders')
        rows:
          - { order_id: 1, ship_country: de, quantity: 2, unit_price: 14.50 }
          - { order_id: 2, ship_country: DE, quantity: -1, unit_price: 14.50 }
    expect:
      rows:
        - { order_id: 1, country: DE, amount: 29 }

  - name: shares_are_of_the_country
    model: gold.order_shares
    given:
      - input: silver.orders
        format: csv
        rows: |
          order_id,country,amount
          1,PT,30
          2,PT,10
          3,DE,5
    expect:
      rows:
        - { order_id: 1, pct_of_country: 75 }
        - { order_id: 2, pct_of_country: 25 }
        - { order_id: 3, pct_of_country: 100 }

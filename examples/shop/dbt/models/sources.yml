sources:
  - name: bronze
    tables:
      - name: orders
        columns:
          - name: order_id
          - name: ship_country
          - name: item
          - name: quantity

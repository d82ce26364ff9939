sources:
  - name: landing
    schema: PUBLIC
    tables:
      - name: orders
        columns:
          - name: order_id
            data_tests: [unique]
          - name: amount # in cents
      - name: customers

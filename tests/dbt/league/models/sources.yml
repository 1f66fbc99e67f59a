sources:
  - name: files
    config:
      meta:
        external_location: data/{name}.csv
    tables:
      - name: twice
      - name: games
      - name: gaps

# Grafana fills in the variables from its environment. "headrace bi" makes the role.
apiVersion: 1
datasources:
  - name: Headrace
    uid: headrace
    type: grafana-postgresql-datasource
    url: $HEADRACE_BI_HOST
    user: $HEADRACE_BI_USER
    isDefault: true
    jsonData:
      database: $HEADRACE_BI_DATABASE
      # Right for a private network. Use verify-full for a Postgres elsewhere.
      sslmode: disable
      postgresVersion: 1500
      maxOpenConns: 10
    secureJsonData:
      password: $HEADRACE_BI_PASSWORD

apiVersion: 1
providers:
  - name: graphsieve
    type: file
    options:
      path: /etc/dashboards

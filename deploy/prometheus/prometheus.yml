global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules take a job to be one collection, and look for nodes in jobs named graphsieve*.
  - job_name: graphsieve
    static_configs:
      - targets: ["node-1:7400", "node-2:7400"]

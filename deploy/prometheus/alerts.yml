# docs/deploying.md says what each alert means and what to do about it.
groups:
  - name: graphsieve
    rules:
      - alert: GraphsieveNodeDown
        expr: up{job=~"graphsieve.*"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: GraphsieveNoNodeReady
        expr: max by (job) (graphsieve_ready or 0 * up{job=~"graphsieve.*"}) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No node of {{ $labels.job }} is serving."

      - alert: GraphsieveNodeNotReady
        expr: graphsieve_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not been ready for 15 minutes."

      - alert: GraphsieveNodeRestarting
        expr: changes(process_start_time_seconds{job=~"graphsieve.*"}[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."

      - alert: GraphsieveKafkaUnreachable
        expr: graphsieve_kafka_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach the brokers."

      - alert: GraphsieveWriterStopped
        expr: graphsieve_kafka_problems{problem="writer_stopped"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot apply the updates topic."

      - alert: GraphsieveTopicUnsafe
        expr: max by (job, topic, problem) (graphsieve_kafka_problems{problem!="writer_stopped"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.topic }} topic of {{ $labels.job }} has the problem {{ $labels.problem }}."

      - alert: GraphsieveRebalancing
        expr: increase(graphsieve_rebalances_total[10m]) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Shards keep moving to and from {{ $labels.instance }}."

      - alert: GraphsievePartialResults
        expr: >-
          sum by (job) (rate(graphsieve_requests_total{status="partial"}[5m]))
          / sum by (job) (rate(graphsieve_requests_total[5m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the results of {{ $labels.job }} are partial."

      - alert: GraphsieveErrorResults
        expr: >-
          sum by (job) (rate(graphsieve_requests_total{status="error"}[5m]))
          / sum by (job) (rate(graphsieve_requests_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 10% of the queries to {{ $labels.job }} end in an error."

      - alert: GraphsieveSlowQueries
        expr: >-
          histogram_quantile(0.99, sum by (job, le) (
          rate(graphsieve_request_duration_seconds_bucket{kind!="mine"}[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the queries to {{ $labels.job }} take more than a second."

      - alert: GraphsieveOverloaded
        expr: rate(graphsieve_overloads_total[2m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps turning work away."

      - alert: GraphsieveBacklogGrowing
        expr: >-
          graphsieve_consumer_lag_records{topic=~"queries|updates"} > 1000
          and deriv(graphsieve_consumer_lag_records[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is falling behind on {{ $labels.topic }}."

      - alert: GraphsieveShardsBehind
        expr: graphsieve_update_lag_seconds > 5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The shards of {{ $labels.instance }} are behind the log."

      - alert: GraphsieveWritesFailing
        expr: increase(graphsieve_commit_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write to its data directory."

      - alert: GraphsieveSegmentDamaged
        expr: increase(graphsieve_damaged_segments_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has read a damaged page."

      - alert: GraphsieveSnapshotsFailing
        expr: increase(graphsieve_snapshot_failures_total[15m]) > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot save snapshots."

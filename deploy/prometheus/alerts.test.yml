# promtool test rules alerts.test.yml
# Each alert stays quiet through what is normal, and then fires.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: up{job="graphsieve", instance="a"}
        values: 1x10 0x10
      - series: up{job="graphsieve", instance="b"}
        values: 1x10 0 1x10
    alert_rule_test:
      - {alertname: GraphsieveNodeDown, eval_time: 12m, exp_alerts: []}
      - alertname: GraphsieveNodeDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a cannot be scraped.

  - interval: 1m
    input_series:
      - series: up{job="graphsieve", instance="a"}
        values: 1x5 0x20
      - series: graphsieve_ready{job="graphsieve", instance="a"}
        values: 1x5 stale
      - series: up{job="graphsieve", instance="b"}
        values: 1x25
      - series: graphsieve_ready{job="graphsieve", instance="b"}
        values: 1x12 0x12
    alert_rule_test:
      - {alertname: GraphsieveNoNodeReady, eval_time: 12m, exp_alerts: []}
      - alertname: GraphsieveNoNodeReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: critical, job: graphsieve}
            exp_annotations:
              summary: No node of graphsieve is serving.

  - interval: 1m
    input_series:
      - series: graphsieve_ready{job="graphsieve", instance="a"}
        values: 0x20
      - series: graphsieve_ready{job="graphsieve", instance="b"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: GraphsieveNodeNotReady, eval_time: 10m, exp_alerts: []}
      - alertname: GraphsieveNodeNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a has not been ready for 15 minutes.

  - interval: 1m
    input_series:
      - series: process_start_time_seconds{job="graphsieve", instance="a"}
        values: 1x4 2x4 3x4 4x4
    alert_rule_test:
      - {alertname: GraphsieveNodeRestarting, eval_time: 12m, exp_alerts: []}
      - alertname: GraphsieveNodeRestarting
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a keeps restarting.

  - interval: 1m
    input_series:
      - series: graphsieve_kafka_up{job="graphsieve", instance="a"}
        values: 1 0 1x8 0x10
    alert_rule_test:
      - {alertname: GraphsieveKafkaUnreachable, eval_time: 2m, exp_alerts: []}
      - alertname: GraphsieveKafkaUnreachable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: graphsieve, instance: a}
            exp_annotations:
              summary: a cannot reach the brokers.

  - interval: 1m
    input_series:
      - series: graphsieve_rebalances_total{job="graphsieve", instance="a"}
        values: 0+2x30
      - series: graphsieve_rebalances_total{job="graphsieve", instance="b"}
        values: 0+4x5 20x25
    alert_rule_test:
      - {alertname: GraphsieveRebalancing, eval_time: 12m, exp_alerts: []}
      - alertname: GraphsieveRebalancing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: Shards keep moving to and from a.

  - interval: 1m
    input_series:
      - series: graphsieve_requests_total{job="graphsieve", instance="a", status="ok"}
        values: 0+1000x40
      - series: graphsieve_requests_total{job="graphsieve", instance="a", status="partial"}
        values: 0+5x15 100+50x25
    alert_rule_test:
      - {alertname: GraphsievePartialResults, eval_time: 15m, exp_alerts: []}
      - alertname: GraphsievePartialResults
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve}
            exp_annotations:
              summary: Over 1% of the results of graphsieve are partial.

  - interval: 1m
    input_series:
      - series: graphsieve_requests_total{job="graphsieve", instance="a", status="ok"}
        values: 0+1000x40
      - series: graphsieve_requests_total{job="graphsieve", instance="a", status="error"}
        values: 0+50x15 1000+500x25
    alert_rule_test:
      - {alertname: GraphsieveErrorResults, eval_time: 15m, exp_alerts: []}
      - alertname: GraphsieveErrorResults
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve}
            exp_annotations:
              summary: Over 10% of the queries to graphsieve end in an error.

  - interval: 1m
    input_series:
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="subgraph", le="1"}
        values: 0+100x15 1500+90x25
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="subgraph", le="5"}
        values: 0+100x41
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="subgraph", le="+Inf"}
        values: 0+100x41
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="mine", le="1"}
        values: 0x41
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="mine", le="5"}
        values: 0+50x41
      - series: graphsieve_request_duration_seconds_bucket{job="graphsieve", instance="a", kind="mine", le="+Inf"}
        values: 0+50x41
    alert_rule_test:
      - {alertname: GraphsieveSlowQueries, eval_time: 15m, exp_alerts: []}
      - alertname: GraphsieveSlowQueries
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve}
            exp_annotations:
              summary: Over 1% of the queries to graphsieve take more than a second.

  - interval: 1m
    input_series:
      - series: graphsieve_overloads_total{job="graphsieve", instance="a"}
        values: 0 9x10 10+5x20
    alert_rule_test:
      - {alertname: GraphsieveOverloaded, eval_time: 12m, exp_alerts: []}
      - alertname: GraphsieveOverloaded
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a keeps turning work away.

  - interval: 1m
    input_series:
      - series: graphsieve_consumer_lag_records{job="graphsieve", instance="a", topic="queries"}
        values: 0+500x20
      - series: graphsieve_consumer_lag_records{job="graphsieve", instance="a", topic="updates"}
        values: 90000-500x20
    alert_rule_test:
      - {alertname: GraphsieveBacklogGrowing, eval_time: 10m, exp_alerts: []}
      - alertname: GraphsieveBacklogGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a, topic: queries}
            exp_annotations:
              summary: a is falling behind on queries.

  - interval: 1m
    input_series:
      - series: graphsieve_update_lag_seconds{job="graphsieve", instance="a"}
        values: 0.1x10 30x10
    alert_rule_test:
      - {alertname: GraphsieveShardsBehind, eval_time: 10m, exp_alerts: []}
      - alertname: GraphsieveShardsBehind
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: The shards of a are behind the log.

  - interval: 1m
    input_series:
      - series: graphsieve_commit_failures_total{job="graphsieve", instance="a"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: GraphsieveWritesFailing, eval_time: 10m, exp_alerts: []}
      - alertname: GraphsieveWritesFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, job: graphsieve, instance: a}
            exp_annotations:
              summary: a cannot write to its data directory.

  - interval: 1m
    input_series:
      - series: graphsieve_snapshot_failures_total{job="graphsieve", instance="a"}
        values: 0+1x30
      - series: graphsieve_snapshot_failures_total{job="graphsieve", instance="b"}
        values: 0 1x30
    alert_rule_test:
      - {alertname: GraphsieveSnapshotsFailing, eval_time: 10m, exp_alerts: []}
      - alertname: GraphsieveSnapshotsFailing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a cannot save snapshots.

  - interval: 1m
    input_series:
      - series: graphsieve_damaged_segments_total{job="graphsieve", instance="a"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: GraphsieveSegmentDamaged, eval_time: 5m, exp_alerts: []}
      - alertname: GraphsieveSegmentDamaged
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, instance: a}
            exp_annotations:
              summary: a has read a damaged page.

  - interval: 1m
    input_series:
      - series: graphsieve_kafka_problems{job="graphsieve", instance="a", topic="updates", problem="writer_stopped"}
        values: 0x3 1 0x5 1x10
      - series: graphsieve_kafka_problems{job="graphsieve", instance="a", topic="graphs", problem="few_replicas"}
        values: 0x10 1x10
      - series: graphsieve_kafka_problems{job="graphsieve", instance="b", topic="graphs", problem="few_replicas"}
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: GraphsieveWriterStopped, eval_time: 7m, exp_alerts: []}
      - alertname: GraphsieveWriterStopped
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, job: graphsieve, instance: a, topic: updates, problem: writer_stopped}
            exp_annotations:
              summary: a cannot apply the updates topic.
      - {alertname: GraphsieveTopicUnsafe, eval_time: 14m, exp_alerts: []}
      - alertname: GraphsieveTopicUnsafe
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, job: graphsieve, topic: graphs, problem: few_replicas}
            exp_annotations:
              summary: The graphs topic of graphsieve has the problem few_replicas.

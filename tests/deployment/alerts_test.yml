# For `promtool test rules`. Series have a sample a minute.
rule_files: [../../docker/prometheus/alerts.yml]

tests:
  - name: a busy, healthy service raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="bondbridge"}', values: 1x60}
      - {series: bondbridge_redis_up, values: 1x60}
      - {series: bondbridge_workers, values: 2x20 0 0 2x37} # a restart
      - {series: bondbridge_queue_depth, values: 5x60}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="200"}', values: 0+1000x60}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="422"}', values: 0+500x60}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="503"}', values: 0+1x60}
      - {series: 'bondbridge_requests_total{route="/readyz", status="503"}', values: 0+100x60}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="429"}', values: 7x60}
      - {series: 'bondbridge_queue_wait_seconds_bucket{le="1"}', values: 0+10x60}
      - {series: 'bondbridge_queue_wait_seconds_bucket{le="+Inf"}', values: 0+10x60}
      - {series: 'bondbridge_jobs_total{outcome="finished"}', values: 0+10x60}
      - {series: 'bondbridge_jobs_total{outcome="failed"}', values: 4x60} # long ago
      - {series: bondbridge_lost_slices_total, values: 0x20 1x39}
      - {series: bondbridge_redis_used_bytes, values: 900x60}
      - {series: bondbridge_redis_max_bytes, values: 0x60} # no limit
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 1h, exp_samples: []}

  - name: outages
    interval: 1m
    input_series:
      - {series: 'up{job="bondbridge"}', values: 1 0x5}
      - {series: bondbridge_redis_up, values: 1 0x5}
      - {series: bondbridge_workers, values: 2 0x5}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1m
        exp_samples: []
      - expr: *firing
        eval_time: 4m
        exp_samples:
          - {labels: '{alertname="ApiDown"}', value: 1}
          - {labels: '{alertname="RedisDown"}', value: 1}
          - {labels: '{alertname="NoWorkers"}', value: 1}

  - name: overload
    interval: 1m
    input_series:
      - {series: 'bondbridge_requests_total{route="/v1/price", status="200"}', values: 0+100x20}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="503"}', values: 0+2x20}
      - {series: 'bondbridge_requests_total{route="/v1/price", status="429"}', values: 0+1x20}
      - {series: 'bondbridge_queue_wait_seconds_bucket{le="30"}', values: 0+5x20}
      - {series: 'bondbridge_queue_wait_seconds_bucket{le="60"}', values: 0+10x20}
      - {series: 'bondbridge_queue_wait_seconds_bucket{le="+Inf"}', values: 0+10x20}
      - {series: bondbridge_lost_slices_total, values: 0+1x20}
      - {series: bondbridge_redis_used_bytes, values: 900x20}
      - {series: bondbridge_redis_max_bytes, values: 1000x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="ServerErrors"}', value: 1}
          - {labels: '{alertname="QueueFull"}', value: 1}
          - {labels: '{alertname="QueueSlow"}', value: 1}
          - {labels: '{alertname="WorkersDying"}', value: 1}
          - {labels: '{alertname="RedisNearlyFull"}', value: 1}

  - name: a quiet route fails beside a busy one
    interval: 1m
    input_series:
      - {series: 'bondbridge_requests_total{route="/v1/price", status="200"}', values: 0+1000x20}
      - {series: 'bondbridge_requests_total{route="/v1/issuer", status="500"}', values: 0+1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: [{labels: '{alertname="RouteFailing"}', value: 1}]

  - name: a stall counts even if no job has ever ended
    interval: 1m
    input_series:
      - {series: bondbridge_queue_depth, values: 0 3x40}
    promql_expr_test:
      - {expr: *firing, eval_time: 25m, exp_samples: []}
      - expr: *firing
        eval_time: 35m
        exp_samples: [{labels: '{alertname="QueueStalled"}', value: 1}]

  - name: the first failure ever is seen, and then forgotten
    interval: 1m
    input_series:
      - {series: bondbridge_redis_up, values: 1x50}
      - {series: 'bondbridge_jobs_total{outcome="failed"}', values: _x20 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 21m
        exp_samples: [{labels: '{alertname="JobsFailing"}', value: 1}]
      - {expr: *firing, eval_time: 40m, exp_samples: []}

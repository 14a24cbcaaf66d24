# Every API process reports the same values for what is kept in Redis, hence `max`.
groups:
  - name: bondbridge
    rules:
      - alert: ApiDown
        expr: up{job="bondbridge"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The API does not answer.

      - alert: RedisDown
        expr: min(bondbridge_redis_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Redis is unreachable, so no job is served.

      - alert: NoWorkers
        expr: max(bondbridge_workers) == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No worker is ready, so jobs wait.

      - alert: ServerErrors
        expr: |
          sum(rate(bondbridge_requests_total{route=~"/v1/.*", status=~"5.."}[5m]))
            / sum(rate(bondbridge_requests_total{route=~"/v1/.*"}[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 1% of API calls get a 5xx.

      # A quiet route, such as that of books, can fail wholly and stay under 1% of all calls.
      - alert: RouteFailing
        expr: |
          sum by (route) (rate(bondbridge_requests_total{route=~"/v1/.*", status="500"}[15m]))
            / sum by (route) (rate(bondbridge_requests_total{route=~"/v1/.*"}[15m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the calls to {{ $labels.route }} get a 500.

      - alert: QueueFull
        expr: sum(rate(bondbridge_requests_total{status="429"}[5m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Jobs are refused with 429. Add workers, or raise max_queue.

      - alert: QueueSlow
        expr: |
          histogram_quantile(0.95, sum by (le) (max without (instance) (
            rate(bondbridge_queue_wait_seconds_bucket[10m])))) > 30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One job in twenty waits over 30 s to start. Add workers.

      - alert: QueueStalled
        expr: |
          max(min_over_time(bondbridge_queue_depth[15m])) > 0
            unless sum(increase(bondbridge_jobs_total[15m])) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Jobs are open, and none has ended for half an hour.

      # An earlier release starts this series at 1, which `increase` would miss: absent counts as 0.
      - alert: JobsFailing
        expr: |
          sum(max without (instance) (bondbridge_jobs_total{outcome="failed"})) > (
            sum(max without (instance) (bondbridge_jobs_total{outcome="failed"} offset 15m))
              or 0 * max(bondbridge_redis_up offset 15m == 1))
        labels: {severity: warning}
        annotations:
          summary: A job has failed in the last 15 minutes. The workers' log says why.

      - alert: WorkersDying
        expr: max(increase(bondbridge_lost_slices_total[15m])) > 3
        labels: {severity: warning}
        annotations:
          summary: Workers keep dying or hanging in mid-job.

      - alert: RedisNearlyFull
        expr: max(bondbridge_redis_used_bytes / (bondbridge_redis_max_bytes > 0)) > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Redis is over 80% full. Raise its memory, or lower max_results.

global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# The API reports the workers' metrics too, so it is the only target.
scrape_configs:
  - job_name: bondbridge
    static_configs:
      - targets: ["api:8000"]

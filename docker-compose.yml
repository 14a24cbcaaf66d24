# The three secrets have no default: docs/deployment.md shows how to make them.

x-container: &container
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-bondbridge: &bondbridge
  <<: *container
  build: {context: ., dockerfile: docker/Dockerfile}
  init: true
  stop_grace_period: 15s # longer than the 10 s in which every process drains
  depends_on:
    redis: {condition: service_healthy}

# Settings that the API and the workers share. Any BONDBRIDGE_* variable may go here.
x-settings: &settings
  BONDBRIDGE_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

services:
  api:
    <<: *bondbridge
    command: [serve, --workers, "0"]
    environment:
      <<: *settings
      BONDBRIDGE_API_KEYS: ${BONDBRIDGE_API_KEYS:?set it in .env}
    ports: ["${API_ADDRESS:-127.0.0.1:8000}:8000"]
    networks: [monitoring, jobs]

  worker:
    <<: *bondbridge
    command: [worker, --workers, "1"] # one core for each replica
    environment: *settings
    deploy: {replicas: 2}
    healthcheck:
      test: [CMD, python, /opt/bondbridge/worker_health.py]
      interval: 30s
      timeout: 10s
      start_period: 3m # time to compile, on a processor unlike the builder's
    networks: [jobs]

  redis:
    <<: *container
    image: redis:7.4.6-alpine
    user: redis
    # A job is on disk before its 202, and a full Redis refuses writes rather than drop the queue.
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - ${REDIS_MEMORY:-1gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 1m
    volumes: ["redis:/data"]
    networks: [jobs]

  prometheus:
    <<: *container
    build: docker/prometheus
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 15s
      timeout: 3s
    ports: ["127.0.0.1:9090:9090"] # it has no login
    volumes: ["prometheus:/prometheus"]
    networks: [monitoring]

  grafana:
    <<: *container
    build: docker/grafana
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/bondbridge.json
      # It calls nobody: no usage reports, update checks, news or downloads of plugins.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PLUGIN_ADMIN_ENABLED: "false"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      timeout: 3s
      start_period: 1m
    depends_on:
      prometheus: {condition: service_healthy}
    ports: ["${GRAFANA_ADDRESS:-127.0.0.1:3000}:3000"]
    volumes: ["grafana:/var/lib/grafana"]
    networks: [monitoring]

networks:
  monitoring: {}
  jobs: {internal: true}

volumes:
  redis: {}
  prometheus: {}
  grafana: {}

FROM prom/prometheus:v3.5.0
# Copied for the server's own user: a mounted file keeps the mode that the host's umask gave it.
COPY --chown=65534:65534 prometheus.yml alerts.yml /etc/prometheus/

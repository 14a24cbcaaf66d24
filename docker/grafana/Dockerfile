FROM grafana/grafana:12.1.1
# Copied for the server's own user: a mounted file keeps the mode that the host's umask gave it.
COPY --chown=472:0 provisioning /etc/grafana/provisioning
COPY --chown=472:0 dashboards /etc/grafana/dashboards

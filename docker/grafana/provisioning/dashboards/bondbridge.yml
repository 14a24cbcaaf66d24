apiVersion: 1

providers:
  - name: bondbridge
    type: file
    options: {path: /etc/grafana/dashboards}

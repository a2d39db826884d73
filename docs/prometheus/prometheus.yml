# Scrapes a dashboard on the same host, and evaluates the alerts.
global:
  scrape_interval: 15s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: roomtail
    static_configs:
      - targets: ["127.0.0.1:8571"]

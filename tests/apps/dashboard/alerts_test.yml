# For `promtool test rules`. Each alert has a series that must raise it, and one that must not.
rule_files: [../../../docs/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'roomtail_rate_lost_low_ratio{sensor="hall",transmitter="a"}', values: 0.42x30}
      - {series: 'roomtail_grade{sensor="hall",transmitter="a",grade="bad"}', values: 1x30}
      - {series: 'roomtail_rate_lost_low_ratio{sensor="hall",transmitter="unknown"}', values: 0.6x30}
      - {series: 'roomtail_grade{sensor="hall",transmitter="unknown",grade="bad"}', values: 1x30}
      - {series: 'roomtail_rate_lost_low_ratio{sensor="lab",transmitter="b"}', values: 0.15x30}
      - {series: 'roomtail_grade{sensor="lab",transmitter="b",grade="marginal"}', values: 1x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: RoomtailEchoLoss}
      - eval_time: 11m
        alertname: RoomtailEchoLoss
        exp_alerts:
          - exp_labels: {severity: warning, sensor: hall, transmitter: a}
            exp_annotations: {summary: Echoes take at least 42% of the rate of a at hall.}

  - interval: 5m
    input_series:
      - {series: 'roomtail_room_reverberation_time_seconds{sensor="hall"}', values: 100e-9x280 125e-9x30}
      - {series: 'roomtail_room_reverberation_time_low_seconds{sensor="hall"}', values: 95e-9x280 119e-9x30}
      - {series: 'roomtail_room_reverberation_time_high_seconds{sensor="hall"}', values: 105e-9x280 131e-9x30}
      - {series: 'roomtail_room_reverberation_time_seconds{sensor="emptied"}', values: 100e-9x280 75e-9x30}
      - {series: 'roomtail_room_reverberation_time_low_seconds{sensor="emptied"}', values: 95e-9x280 71e-9x30}
      - {series: 'roomtail_room_reverberation_time_high_seconds{sensor="emptied"}', values: 105e-9x280 79e-9x30}
      - {series: 'roomtail_room_reverberation_time_seconds{sensor="unsure"}', values: 100e-9x280 125e-9x30}
      - {series: 'roomtail_room_reverberation_time_low_seconds{sensor="unsure"}', values: 95e-9x280 100e-9x30}
      - {series: 'roomtail_room_reverberation_time_high_seconds{sensor="unsure"}', values: 105e-9x280 150e-9x30}
      - {series: 'roomtail_room_reverberation_time_seconds{sensor="slight"}', values: 100e-9x280 108e-9x30}
      - {series: 'roomtail_room_reverberation_time_low_seconds{sensor="slight"}', values: 98e-9x280 106e-9x30}
      - {series: 'roomtail_room_reverberation_time_high_seconds{sensor="slight"}', values: 102e-9x280 110e-9x30}
    alert_rule_test:
      - eval_time: 25h
        alertname: RoomtailRoomChanged
        exp_alerts:
          - exp_labels: {severity: info, sensor: hall}
            exp_annotations: {summary: The reverberation time at hall has changed by over an eighth since yesterday.}
          - exp_labels: {severity: info, sensor: emptied}
            exp_annotations: {summary: The reverberation time at emptied has changed by over an eighth since yesterday.}

  - interval: 1m
    input_series:
      - {series: 'up{job="roomtail",instance="east"}', values: 1x30}
      - {series: 'up{job="roomtail",instance="west"}', values: 1x5 0x25}
      - {series: 'roomtail_sensor_up{job="roomtail",instance="east",sensor="lost"}', values: 1x5 0x25}
      - {series: 'roomtail_sensor_up{job="roomtail",instance="east",sensor="forgotten"}', values: 1x5 stale}
      - {series: 'roomtail_sensor_up{job="roomtail",instance="east",sensor="restarted"}', values: 1x12 0 0 1x15}
      - {series: 'roomtail_sensor_up{job="roomtail",instance="west",sensor="unseen"}', values: 1x5 stale}
    alert_rule_test:
      - eval_time: 14m
        alertname: RoomtailSensorSilent
        exp_alerts:
          - exp_labels: {severity: critical, job: roomtail, instance: east, sensor: lost}
            exp_annotations: {summary: Sensor lost has stopped reporting.}
          - exp_labels: {severity: critical, job: roomtail, instance: east, sensor: forgotten}
            exp_annotations: {summary: Sensor forgotten has stopped reporting.}
      - eval_time: 14m
        alertname: RoomtailDashboardDown
        exp_alerts:
          - exp_labels: {severity: critical, job: roomtail, instance: west}
            exp_annotations: {summary: The roomtail dashboard on west does not answer.}

  - interval: 1m
    input_series:
      - {series: 'roomtail_frames_total{sensor="deaf"}', values: 500x30}
      - {series: 'roomtail_frames_total{sensor="well"}', values: 0+600x30}
      - {series: 'roomtail_samples_total{sensor="slow"}', values: 0+1000x30}
      - {series: 'roomtail_samples_lost_total{sensor="slow"}', values: 0+20x30}
      - {series: 'roomtail_samples_total{sensor="well"}', values: 0+1000x30}
      - {series: 'roomtail_samples_lost_total{sensor="well"}', values: 0+5x30}
      - {series: 'roomtail_warning{sensor="loud",code="clipping"}', values: 1x30}
      - {series: 'roomtail_warning{sensor="well",code="clipping"}', values: _x17 1x5}
      - {series: 'roomtail_messages_dropped_total{reason="wrong_name"}', values: 0+60x30}
      - {series: 'roomtail_messages_dropped_total{reason="malformed"}', values: 0x16 1x14}
    alert_rule_test:
      - eval_time: 20m
        alertname: RoomtailNothingHeard
        exp_alerts:
          - exp_labels: {severity: warning, sensor: deaf}
            exp_annotations: {summary: "Sensor deaf hears no Wi-Fi. Has the access point changed channel?"}
      - eval_time: 20m
        alertname: RoomtailSamplesLost
        exp_alerts:
          - exp_labels: {severity: warning, sensor: slow}
            exp_annotations: {summary: Sensor slow loses over 1% of its samples.}
      - eval_time: 20m
        alertname: RoomtailSensorWarning
        exp_alerts:
          - exp_labels: {severity: warning, sensor: loud, code: clipping}
            exp_annotations: {summary: Sensor loud warns of clipping. Its page names the cure.}
      - eval_time: 20m
        alertname: RoomtailMessagesDropped
        exp_alerts:
          - exp_labels: {severity: warning, reason: wrong_name}
            exp_annotations: {summary: The dashboard keeps dropping messages (wrong_name).}

  - interval: 1m
    input_series:
      - {series: 'roomtail_doubt{sensor="hall",transmitter="a",code="narrow_interferer"}', values: 1x40}
      - {series: 'roomtail_doubt{sensor="hall",transmitter="b",code="narrow_interferer"}', values: 1x40}
      - {series: 'roomtail_doubt{sensor="hall",transmitter="a",code="poor_fit"}', values: _x25 1x15}
      - {series: 'roomtail_doubt{sensor="lab",transmitter="unknown",code="poor_fit"}', values: 1x40}
    alert_rule_test:
      - eval_time: 35m
        alertname: RoomtailLastingDoubt
        exp_alerts:
          - exp_labels: {severity: info, sensor: hall, code: narrow_interferer}
            exp_annotations: {summary: "Figures at hall are in doubt: narrow_interferer. Its page says what to try."}

# Alerts about the room use the cautious end of an interval, so that an uncertain estimate wakes
# nobody.
groups:
  - name: roomtail-room
    rules:
      - alert: RoomtailEchoLoss
        # The pool of unknown senders is no one link.
        expr: >
          roomtail_rate_lost_low_ratio{transmitter!="unknown"}
            and ignoring (grade) roomtail_grade{grade="bad"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Echoes take at least {{ $value | humanizePercentage }} of the rate of {{ $labels.transmitter }} at {{ $labels.sensor }}."

      - alert: RoomtailRoomChanged
        # Against the day before, less the last 6 hours: a fixed sensor takes 3 to forget a room.
        # It must have moved by an eighth, and out of the interval that it had.
        expr: >
          abs(ln(roomtail_room_reverberation_time_seconds
            / avg_over_time(roomtail_room_reverberation_time_seconds[18h] offset 6h))) > 0.118
          and (
            roomtail_room_reverberation_time_low_seconds
              > avg_over_time(roomtail_room_reverberation_time_high_seconds[18h] offset 6h)
            or roomtail_room_reverberation_time_high_seconds
              < avg_over_time(roomtail_room_reverberation_time_low_seconds[18h] offset 6h))
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "The reverberation time at {{ $labels.sensor }} has changed by over an eighth since yesterday."

      - alert: RoomtailLastingDoubt
        # One alert for each cause: a narrow interferer shows on every transmitter.
        expr: count by (sensor, code) (roomtail_doubt{transmitter!="unknown"})
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "Figures at {{ $labels.sensor }} are in doubt: {{ $labels.code }}. Its page says what to try."

  - name: roomtail-sensors
    rules:
      - alert: RoomtailDashboardDown
        expr: up{job="roomtail"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The roomtail dashboard on {{ $labels.instance }} does not answer."

      - alert: RoomtailSensorSilent
        # The second half remembers a sensor that a restarted dashboard has never heard.
        expr: >
          roomtail_sensor_up == 0
            or (max_over_time(roomtail_sensor_up[1d]) unless roomtail_sensor_up)
               and on (job, instance) up == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Sensor {{ $labels.sensor }} has stopped reporting."

      - alert: RoomtailNothingHeard
        expr: rate(roomtail_frames_total[10m]) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Sensor {{ $labels.sensor }} hears no Wi-Fi. Has the access point changed channel?"

      - alert: RoomtailSamplesLost
        expr: rate(roomtail_samples_lost_total[5m]) > 0.01 * rate(roomtail_samples_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Sensor {{ $labels.sensor }} loses over 1% of its samples."

      - alert: RoomtailSensorWarning
        expr: roomtail_warning
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Sensor {{ $labels.sensor }} warns of {{ $labels.code }}. Its page names the cure."

      - alert: RoomtailMessagesDropped
        expr: rate(roomtail_messages_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The dashboard keeps dropping messages ({{ $labels.reason }})."

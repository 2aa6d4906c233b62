site: substation
label: Riverside substation
time_zone: America/Chicago
ports:
  - name: harris
    label: RTU line
    protocol: harris
    url: pty
    baud: 9600
    poll: 2
    options: {assumed_layouts: true}
    devices:
      - name: rtu
        label: Substation RTU
        address: 5
        profile: substation
        commands:
          - {name: time_sync, period: 3600, options: {action: time_sync}}
          - {name: freeze, period: 86400, options: {action: freeze_interval, minutes: 1}}
        points:
          - {name: breaker1, address: 1/0, options: {trip_state: 0}}
          - {name: breaker2, address: 1/1, options: {trip_state: 0}}
          - {name: breaker3, address: 1/2, options: {trip_state: 0}}
          - {name: breaker4, address: 1/3, options: {trip_state: 0}}

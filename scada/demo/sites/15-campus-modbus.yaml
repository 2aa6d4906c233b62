site: campus
time_zone: America/Chicago
ports:
  - name: meters
    label: Power meters
    protocol: modbus
    url: pty
    baud: 19200
    poll: 1
    devices:
      - {name: meter, label: Plant feeder meter, address: 1, profile: power_meter}
  - name: plc
    label: Building PLC link
    protocol: modbus
    role: slave
    url: pty
    baud: 19200
    poll: 2
    devices:
      - name: plc
        label: Chiller 1 as the PLC sees it
        address: 1
        points:
          - {name: leaving_temp, label: Leaving water, address: "holding:0", type: int16, scale: 0.1, unit: °F, decimals: 1, source: campus.ch1.leaving_temp, history: false, key: true}
          - {name: entering_temp, label: Entering water, address: "holding:1", type: int16, scale: 0.1, unit: °F, decimals: 1, source: campus.ch1.entering_temp, history: false, key: true}
          - {name: motor_current, label: Motor current, address: "holding:2", unit: "%", source: campus.ch1.motor_current, history: false}
          - {name: setpoint, label: Setpoint, address: "holding:3", type: int16, scale: 0.1, unit: °F, decimals: 1, source: campus.ch1.setpoint, writable: true, history: false, key: true}
          - {name: running, label: Running, address: "coil:0", states: {0: Stopped, 1: Running}, source: campus.ch1.running, target: campus.ch1.run, writable: true, history: false}

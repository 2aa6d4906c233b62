site: campus
time_zone: America/Chicago
ports:
  - name: panels
    label: Operator panel bus
    protocol: horner
    url: pty
    baud: 19200
    poll: 2
    options: {assumed_layouts: true, turnaround_ms: 150}
    devices:
      - {name: panel1, label: Plant room panel, address: 1, profile: oiu037}
      - {name: panel2, label: Control room panel, address: 2, profile: oiu037}
      - name: panel_data
        label: What the panels are shown
        address: global
        points:
          - {name: setpoint, label: Chiller 1 setpoint, address: "%R1", scale: 0.1, unit: °F, decimals: 1, source: campus.ch1.setpoint, writable: true, history: false, key: true}
          - {name: ch1_leaving, label: Chiller 1 leaving water, address: "%R2", scale: 0.1, unit: °F, decimals: 1, source: campus.ch1.leaving_temp, history: false, key: true, options: {quality_bit: "%M17"}}
          - {name: ch2_leaving, label: Chiller 2 leaving water, address: "%R3", scale: 0.1, unit: °F, decimals: 1, source: campus.ch2.leaving_temp, history: false, options: {quality_bit: "%M18"}}
          - {name: ch3_leaving, label: Chiller 3 leaving water, address: "%R4", scale: 0.1, unit: °F, decimals: 1, source: campus.ch3.leaving_temp, history: false, options: {quality_bit: "%M19"}}
          - {name: kw, label: Plant power, address: "%R5", unit: kW, source: campus.meter.kw, history: false, key: true}
          - {name: ch1_running, label: Chiller 1, address: "%M1", states: {0: Stopped, 1: Running}, source: campus.ch1.running, target: campus.ch1.run, writable: true, history: false}
          - {name: ch2_running, label: Chiller 2, address: "%M2", states: {0: Stopped, 1: Running}, source: campus.ch2.running, history: false}
          - {name: ch3_running, label: Chiller 3, address: "%M3", states: {0: Stopped, 1: Running}, source: campus.ch3.running, history: false}

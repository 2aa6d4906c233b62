site: campus
time_zone: America/Chicago
ports:
  - name: utility
    label: Utility control centre link
    protocol: harris
    role: slave
    url: pty
    baud: 9600
    options: {assumed_layouts: true}
    devices:
      - name: rtu5
        label: The chiller plant as the utility sees it
        address: 5
        options: {ports: [analog, status, raise_lower, setpoint, accumulator24]}
        points:
          - {name: leaving_temp, label: Chiller 1 leaving water, address: 0/0, scale: 0.1, unit: °F, decimals: 1,
             source: campus.ch1.leaving_temp, history: false, key: true}
          - {name: entering_temp, label: Chiller 1 entering water, address: 0/1, scale: 0.1, unit: °F, decimals: 1,
             source: campus.ch1.entering_temp, history: false}
          - {name: motor_current, label: Chiller 1 motor current, address: 0/2, scale: 0.1, unit: "%", decimals: 1,
             source: campus.ch1.motor_current, history: false, key: true}
          - {name: running, label: Chiller 1, address: 1/0, states: {0: Stopped, 1: Running},
             source: campus.ch1.running, target: campus.ch1.run, writable: true, history: false, key: true}
          - {name: load_control, label: Demand target raise/lower, address: 2/0,
             target: campus.memory.demand_target, writable: true}
          - {name: setpoint, label: Chiller 1 setpoint, address: 3/0, scale: 0.1, unit: °F, decimals: 1,
             source: campus.ch1.setpoint, writable: true, min: 40, max: 50, history: false}
          - {name: run_hours, label: Chiller 1 run hours, address: 4/0, unit: h, decimals: 0,
             source: campus.ch1.run_hours}
          - {name: starts, label: Chiller 1 starts, address: 4/1, decimals: 0, source: campus.ch1.starts}
memory:
  # Held by Longline, so the utility can move it from the first second, before any device has been read.
  - {name: demand_target, label: Utility demand target, value: 900, unit: kW, decimals: 0, group: Plant,
     writable: true, min: 500, max: 1200, step: 10}

site: plant
label: Usine d'été ☃
time_zone: America/Chicago
ports:
  - name: bus
    protocol: modbus
    url: socket://127.0.0.1:1
    devices:
      - name: meter
        address: 1
        commands:
          - {name: totals, mode: on_demand}
        points:
          - name: volts
            address: "holding:0"
            type: float32
            unit: V
            alarms: [{kind: high, limit: 250, priority: high, guidance: Call the utility.}]
          - {name: amps, address: "holding:2", scale: 0.1, unit: A, deadband: 0.5, alarms: [{kind: low, limit: 1}]}
          - {name: energy, address: "holding:4", type: uint64, command: totals}
          - {name: pump, address: "coil:0", writable: true, states: {0: Stopped, 1: Running}}
          - {name: valve, address: "coil:1", writable: true}
  - name: gas
    protocol: roc
    url: socket://127.0.0.1:2
    devices:
      - name: sales
        address: 1/2
        options: {contract_hour: 9}
        points:
          - {name: volume, address: "hourly:6", unit: MCF}
  - name: uplink
    protocol: modbus
    role: slave
    url: listen://127.0.0.1:3
    devices:
      - name: served
        address: 7
        points:
          - {name: volts, address: "holding:0", type: float32, source: meter.volts}
          - {name: pump, address: "coil:0", writable: true, source: meter.pump, target: meter.pump}
memory:
  - {name: target, type: float32, value: 44, writable: true, min: 30, max: 60}
  - {name: note, type: string, value: hello, writable: true}
  - {name: watts, expression: meter.volts * meter.amps, unit: W}
panels:
  - name: door
    device: meter
    rows: 2
    columns: 20
    screens:
      - {label: Main, lines: ["VOLTS {volts 6.1}", "TARGET {memory.target 4.0 edit}"]}
    keys:
      - {label: Pump, action: toggle, point: pump, led: pump}
mimics:
  - name: room
    svg: <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 20"><text id="volts" y="10">0</text></svg>
    bindings:
      - {element: volts, kind: text, point: meter.volts}
trends:
  - {name: Supply, view: span=35d, pens: [meter.volts, meter.amps]}

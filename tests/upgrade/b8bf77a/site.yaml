site: plant
label: Usine d'été ☃
time_zone: America/Chicago
ports:
- name: bus
  protocol: modbus
  url: socket://127.0.0.1:1
  devices:
  - name: meter
    address: '1'
    commands:
    - {name: totals, mode: on_demand}
    points:
    - name: volts
      address: holding:0
      type: float32
      unit: V
      alarms:
      - {kind: high, limit: 250, priority: high, guidance: Call the utility.}
    - name: amps
      address: holding:2
      unit: A
      scale: 0.1
      deadband: 0.5
      alarms:
      - {kind: low, limit: 1}
    - {name: energy, address: 'holding:4', type: uint64, command: totals}
    - name: pump
      address: coil:0
      writable: true
      states: {0: Stopped, 1: Running}
    - {name: valve, address: 'coil:1', writable: true}
- name: gas
  protocol: roc
  url: socket://127.0.0.1:2
  devices:
  - name: sales
    address: '1/2'
    options: {contract_hour: 9}
    points:
    - {name: volume, address: 'hourly:6', unit: MCF}
- name: uplink
  protocol: modbus
  role: slave
  url: listen://127.0.0.1:3
  devices:
  - name: served
    address: '7'
    points:
    - {name: volts, address: 'holding:0', type: float32, source: plant.meter.volts}
    - {name: pump, address: 'coil:0', writable: true, source: plant.meter.pump, target: plant.meter.pump}
memory:
- name: target
  type: float32
  writable: true
  min: 30
  max: 60
  value: '44'
- {name: note, type: string, writable: true, value: hello}
- {name: watts, unit: W, expression: meter.volts * meter.amps}
trends:
- name: Supply
  view: span=35d
  pens: [meter.volts, meter.amps]
panels:
- name: door
  device: meter
  screens:
  - number: 1
    label: Main
    lines: ['VOLTS {volts 6.1}', 'TARGET {memory.target 4.0 edit}']
  keys:
  - {number: 1, label: Pump, action: toggle, point: pump, led: pump}
mimics:
- name: room
  bindings:
  - {element: volts, kind: text, point: meter.volts}
  svg: <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 20"><text id="volts" y="10">0</text></svg>

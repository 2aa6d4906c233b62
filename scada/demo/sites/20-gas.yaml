site: gas
label: Gas gathering station
time_zone: America/Chicago
ports:
  - name: station
    label: Station RS-485
    protocol: roc
    url: pty
    baud: 19200
    poll: 1
    devices:
      - name: inlet
        label: Inlet meter
        address: 1/2
        profile: floboss
        options: {contract_hour: 9}
        points:
          - name: pressure
            address: "46,0,52"
            alarms:
              - kind: high
                limit: 850
                deadband: 10
                priority: high
                message: Inlet pressure is high
                guidance: Check that the sales valve is open and that the compressor is running.
              - kind: rate
                limit: 100
                deadband: 20
                window: 30
                priority: high
                message: Inlet pressure is changing fast
                guidance: A fast fall may be a line break. Check the flow and call the field.
              - kind: quality
                on_delay: 120
                priority: low
                guidance: Read the gauge at the inlet until the transmitter is back.
  - name: radio
    label: Field radio
    protocol: roc
    url: pty
    baud: 19200
    poll: 2
    devices:
      - name: sales
        label: Sales meter
        address: 25/2
        profile: floboss
        options: {contract_hour: 9}
        commands:
          - {name: yesterday, period: 300, options: {opcode: 128, history_point: 6}}
          - {name: clock, label: clock update, mode: on_demand, options: {opcode: 8}}
        points:
          - name: flow_setpoint
            label: Flow setpoint
            address: "6,0,14"
            unit: MCF/d
            decimals: 0
            group: Flow
            writable: true
            min: 500
            max: 5000
            step: 50
          - name: peak_hour
            label: Yesterday's peak hour
            address: "reply:maximum"
            command: yesterday
            unit: MCF
            decimals: 2
            group: Totals
      - name: wellpad
        label: Well pad, relayed by the sales meter
        address: 26/2
        profile: floboss
        options: {contract_hour: 9, relays: [25/2]}

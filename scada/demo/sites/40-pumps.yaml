site: pumps
label: River Road pump station
time_zone: America/Chicago
ports:
  - name: leased_line
    label: Leased line
    protocol: optrol
    role: master
    url: pty
    baud: 9600
    poll: 2
    options: {bit_rate: 2400, assumed_layouts: true}
    devices:
      - name: station
        label: Pump station
        address: 12
        profile: pump_station

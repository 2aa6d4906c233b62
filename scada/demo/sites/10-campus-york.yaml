site: campus
label: Campus chiller plant
time_zone: America/Chicago
ports:
  - name: chillers
    label: York Talk XL
    protocol: york
    url: pty
    baud: 38400
    poll: 3
    options: {dialogue_confirmed: true, writes_enabled: true}
    devices:
      - {name: ch1, label: Chiller 1 (YK), address: 1, profile: yk}
      - {name: ch2, label: Chiller 2 (YT), address: 2, profile: yt}
      - {name: ch3, label: Chiller 3 (YCAS), address: 3, profile: ycas}

site: campus
panels:
  - name: chiller
    label: Chiller 1 panel
    device: ch1
    trigger: safety_code
    trigger_screen: 9
    screens:
      - label: Chilled water
        lines:
          - "LEAVING {leaving_temp 5.1}°F {running 4 STOP|RUN}"
          - "RETURN  {entering_temp 5.1}°F {motor_current 3.0}%"
      - label: Setpoints
        lines:
          - "SETPOINT      {setpoint 4.1 edit}°F"
          - "CURRENT LIMIT  {current_limit 3.0 edit} %"
      - label: Motor
        lines:
          - "MOTOR {current_a 4.0} A  {motor_current 5.1}%"
          - "{motor_current bar 20 0..100}"
      - label: Refrigerant
        lines:
          - "EVAP      {evap_pressure 5.1} psig"
          - "COND      {cond_pressure 5.1} psig"
      - label: Operation
        lines:
          - "{operation_code 20}"
          - "{run_hours 6.0} h    {clock}"
      - label: Plant power
        lines:
          - "PLANT    {meter.kw 7.1} kW"
          - "LIMIT {meter.demand_limit 4.0 edit}    {meter.load_shed 6}"
      - number: 9
        label: Shutdown
        lines:
          - "SAFETY SHUTDOWN 0x{safety_code hex 2}"
          - "{safety_code 20}"
    keys:
      - {label: Start, action: set, point: run, value: Start, confirm: true, led: running}
      - {label: Stop, action: set, point: run, value: Stop, confirm: true, led: running, led_value: Stopped}
      - {label: Warmer, action: raise, point: setpoint}
      - {label: Colder, action: lower, point: setpoint}
      - {label: Water, screen: 1}
      - {label: Setpoints, screen: 2}
      - {label: Hold to shed, action: momentary, point: meter.load_shed, led: meter.load_shed}
      - {label: Ack alarm, action: acknowledge}

  # A copy of the screens that are programmed into the real panels, for their mirrors.
  - name: plant_room
    label: Plant room panel
    device: panel1
    screens: &screens
      - label: Chiller 1
        lines:
          - "CH1 LEAVING  {ch1.leaving_temp 5.1}°F"
          - "SETPOINT     {ch1.setpoint 5.1}°F"
      - label: Chillers 2 and 3
        lines:
          - "CH2 LEAVING  {ch2.leaving_temp 5.1}°F"
          - "CH3 LEAVING  {ch3.leaving_temp 5.1}°F"
      - label: Running
        lines:
          - "CH1    CH2    CH3"
          - "{ch1.running OFF|RUN}    {ch2.running OFF|RUN}    {ch3.running OFF|RUN}"
      - label: Power
        lines:
          - "PLANT POWER  {meter.kw 4.0} kW"
          - "{meter.kw bar 20}"
    keys: &keys
      - {label: Chiller 1}
      - {label: Others}
      - {label: Running}
      - {label: Power}
  - {name: control_room, label: Control room panel, device: panel2, screens: *screens, keys: *keys}

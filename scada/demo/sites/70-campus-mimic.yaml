site: campus
mimics:
  - name: chilled_water
    label: Chilled water system
    bindings:
      - {element: ch1-chilled_pump-colour, kind: colour, point: ch1.chilled_pump}
      - {element: ch1-running-device, kind: device, point: ch1.running}
      - {element: ch1-running-colour, kind: colour, point: ch1.running}
      - {element: ch1-operation_code-readout, kind: readout, point: ch1.operation_code, label: Operation}
      - {element: ch1-motor_current-readout, kind: readout, point: ch1.motor_current, label: Motor current}
      - {element: ch1-setpoint-text, kind: text, point: ch1.setpoint}
      - {element: ch1-leaving_temp-readout, kind: readout, point: ch1.leaving_temp, label: Leaving}
      - {element: ch1-entering_temp-readout, kind: readout, point: ch1.entering_temp, label: Entering}
      - {element: ch2-chilled_pump-colour, kind: colour, point: ch2.chilled_pump}
      - {element: ch2-running-device, kind: device, point: ch2.running}
      - {element: ch2-running-colour, kind: colour, point: ch2.running}
      - {element: ch2-operation_code-readout, kind: readout, point: ch2.operation_code, label: Operation}
      - {element: ch2-motor_current-readout, kind: readout, point: ch2.motor_current, label: Motor current}
      - {element: ch2-setpoint-text, kind: text, point: ch2.setpoint}
      - {element: ch2-leaving_temp-readout, kind: readout, point: ch2.leaving_temp, label: Leaving}
      - {element: ch2-entering_temp-readout, kind: readout, point: ch2.entering_temp, label: Entering}
      - {element: ch3-chilled_pump-colour, kind: colour, point: ch3.chilled_pump}
      - {element: ch3-running-device, kind: device, point: ch3.running}
      - {element: ch3-running-colour, kind: colour, point: ch3.running}
      - {element: ch3-operation_code-readout, kind: readout, point: ch3.operation_code, label: Operation}
      - {element: ch3-motor_current-readout, kind: readout, point: ch3.motor_current, label: Motor current}
      - {element: ch3-setpoint-text, kind: text, point: ch3.setpoint}
      - {element: ch3-leaving_temp-readout, kind: readout, point: ch3.leaving_temp, label: Leaving}
      - {element: ch3-entering_temp-readout, kind: readout, point: ch3.entering_temp, label: Entering}
      - {element: ch3-ambient_temp-readout, kind: readout, point: ch3.ambient_temp}
      - {element: ch1-cond_entering_temp-readout, kind: readout, point: ch1.cond_entering_temp, label: Tower water}
      - {element: meter-kw-device, kind: device, point: meter.kw}
      - {element: meter-kw-readout, kind: readout, point: meter.kw}
      - {element: meter-kw-trend, kind: trend, point: meter.kw}
      - {element: meter-power_factor-readout, kind: readout, point: meter.power_factor}
      - {element: meter-volts-readout, kind: readout, point: meter.volts}
      - {element: meter-demand-level, kind: level, point: meter.demand, direction: right}
      - {element: meter-demand-text, kind: text, point: meter.demand}
      - {element: meter-load_shed-visible, kind: visible, point: meter.load_shed}
      - {element: meter-load_shed-readout, kind: readout, point: meter.load_shed}
      - {element: meter-load_shed-control, kind: control, point: meter.load_shed, words: {1: Shed, 0: Restore}}
    svg: |
      <svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1100 520">
        <style>
          .slot { fill: none }
          .pipe, .rule { fill: none; stroke: var(--edge, #7b838c); stroke-width: 5; stroke-linejoin: round }
          .rule { stroke: var(--line, #c9cdd2); stroke-width: 1 }
          .vessel, .machine, .glyph { fill: var(--page, #e4e6e8); stroke: var(--edge, #7b838c); stroke-width: 1.5 }
          .arrow, .liquid { fill: var(--edge, #7b838c) }
          .name, .head { font-size: 13px; fill: var(--text, #1b1f24) }
          .name { text-anchor: middle }
        </style>
        <text class="name" x="85" y="470">From the campus</text>
        <text class="name" x="770" y="492">To the campus</text>
        <path class="pipe" d="M10 490H170V106M800 106V470"/>
        <path class="arrow" d="M60 490m-5-7 12 7-12 7z"/>
        <path class="arrow" d="M800 466m-7-5 7 12 7-12z"/>
        <path class="pipe" d="M170 106H300M660 106H800"/>
        <path class="arrow" d="M270 106m-5-7 12 7-12 7z"/>
        <path class="arrow" d="M730 106m-5-7 12 7-12 7z"/>
        <circle id="ch1-chilled_pump-colour" class="machine" cx="220" cy="106" r="15"/>
        <path class="glyph" d="M214 98l15 8-15 8z"/>
        <rect class="vessel" x="300" y="10" width="360" height="128" rx="8"/>
        <rect id="ch1-running-device" class="slot" x="312" y="16" width="336" height="30"/>
        <path id="ch1-running-colour" class="machine" d="M330 56h40l18 68h-76z"/>
        <rect id="ch1-operation_code-readout" class="slot" x="404" y="52" width="120" height="52"/>
        <rect id="ch1-motor_current-readout" class="slot" x="532" y="52" width="116" height="52"/>
        <text class="head" x="406" y="124">Setpoint</text>
        <text id="ch1-setpoint-text" class="head" x="470" y="124">00.0 °F</text>
        <rect id="ch1-leaving_temp-readout" class="slot" x="674" y="42" width="110" height="52"/>
        <rect id="ch1-entering_temp-readout" class="slot" x="180" y="30" width="110" height="52"/>
        <path class="pipe" d="M170 256H300M660 256H800"/>
        <path class="arrow" d="M270 256m-5-7 12 7-12 7z"/>
        <path class="arrow" d="M730 256m-5-7 12 7-12 7z"/>
        <circle id="ch2-chilled_pump-colour" class="machine" cx="220" cy="256" r="15"/>
        <path class="glyph" d="M214 248l15 8-15 8z"/>
        <rect class="vessel" x="300" y="160" width="360" height="128" rx="8"/>
        <rect id="ch2-running-device" class="slot" x="312" y="166" width="336" height="30"/>
        <path id="ch2-running-colour" class="machine" d="M330 206h40l18 68h-76z"/>
        <rect id="ch2-operation_code-readout" class="slot" x="404" y="202" width="120" height="52"/>
        <rect id="ch2-motor_current-readout" class="slot" x="532" y="202" width="116" height="52"/>
        <text class="head" x="406" y="274">Setpoint</text>
        <text id="ch2-setpoint-text" class="head" x="470" y="274">00.0 °F</text>
        <rect id="ch2-leaving_temp-readout" class="slot" x="674" y="192" width="110" height="52"/>
        <rect id="ch2-entering_temp-readout" class="slot" x="180" y="180" width="110" height="52"/>
        <path class="pipe" d="M170 406H300M660 406H800"/>
        <path class="arrow" d="M270 406m-5-7 12 7-12 7z"/>
        <path class="arrow" d="M730 406m-5-7 12 7-12 7z"/>
        <circle id="ch3-chilled_pump-colour" class="machine" cx="220" cy="406" r="15"/>
        <path class="glyph" d="M214 398l15 8-15 8z"/>
        <rect class="vessel" x="300" y="310" width="360" height="128" rx="8"/>
        <rect id="ch3-running-device" class="slot" x="312" y="316" width="336" height="30"/>
        <path id="ch3-running-colour" class="machine" d="M330 356h40l18 68h-76z"/>
        <rect id="ch3-operation_code-readout" class="slot" x="404" y="352" width="120" height="52"/>
        <rect id="ch3-motor_current-readout" class="slot" x="532" y="352" width="116" height="52"/>
        <text class="head" x="406" y="424">Setpoint</text>
        <text id="ch3-setpoint-text" class="head" x="470" y="424">00.0 °F</text>
        <rect id="ch3-leaving_temp-readout" class="slot" x="674" y="342" width="110" height="52"/>
        <rect id="ch3-entering_temp-readout" class="slot" x="180" y="330" width="110" height="52"/>
        <rect id="ch3-ambient_temp-readout" class="slot" x="10" y="20" width="124" height="52"/>
        <rect id="ch1-cond_entering_temp-readout" class="slot" x="10" y="90" width="124" height="52"/>
        <path class="rule" d="M846 6V514"/>
        <rect id="meter-kw-device" class="slot" x="862" y="8" width="234" height="30"/>
        <rect id="meter-kw-readout" class="slot" x="862" y="46" width="234" height="72"/>
        <rect id="meter-kw-trend" class="slot" x="862" y="130" width="234" height="110"/>
        <rect id="meter-power_factor-readout" class="slot" x="862" y="258" width="110" height="52"/>
        <rect id="meter-volts-readout" class="slot" x="986" y="258" width="110" height="52"/>
        <text class="head" x="864" y="350">Demand</text>
        <rect class="vessel" x="864" y="360" width="230" height="22" rx="2"/>
        <rect id="meter-demand-level" class="liquid" x="866" y="362" width="226" height="18"/>
        <text id="meter-demand-text" class="head" x="940" y="350">000 kW</text>
        <text id="meter-load_shed-visible" class="head" x="864" y="404">Load is being shed</text>
        <rect id="meter-load_shed-readout" class="slot" x="862" y="424" width="110" height="52"/>
        <rect id="meter-load_shed-control" class="slot" x="976" y="432" width="120" height="34"/>
      </svg>

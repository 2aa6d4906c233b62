site: gas
memory:
  - {name: station_flow, label: Station total flow, expression: inlet.flow_rate + wellpad.flow_rate,
     unit: MCF/d, decimals: 0, group: Station totals, key: true}
  - {name: station_today, label: Station total today, expression: inlet.flow_today + wellpad.flow_today,
     unit: MCF, decimals: 1, group: Station totals, key: true}

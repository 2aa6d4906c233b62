site: gas
trends:
  - name: Hourly volumes
    view: span=35d
    pens: [inlet.hourly_volume, sales.hourly_volume, wellpad.hourly_volume]

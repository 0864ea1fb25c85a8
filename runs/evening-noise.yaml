description: Why does a fixed-rate line drop in the evening, when its SRA twin does not?
topology:
  crosstalk: {model: statistical}
  nodes: {co: co}
  binders:
    - {from: co, to: village, length: 3.5 km}
  lines:
    - {name: fixed, from: co, to: village}
    - {name: sra, from: co, to: village}
profile: adsl2+
start: "12:00"
duration: 2 d
sample: 2 min
modems:
  - {lines: fixed, adaptation: fixed}
events:
  # Distant AM stations arrive after dark. The fixed line retrains once, and keeps its night rate all next day.
  - {at: "19:00", for: 11 h, every: 1 d, noise: {level: -112 dBm/Hz, band: [526 kHz, 1.6 MHz]}}

description: What happens to long ADSL lines from the exchange when a VDSL2 cabinet is lit beside them?
topology:
  cable: awg24
  crosstalk: {model: statistical, seed: 2}
  nodes: {co: co, cabinet: rt}
  binders:
    - {from: co, to: cabinet, length: 3 km}
    - {from: cabinet, to: street, length: 500 m}
  lines:
    - {name: old, from: co, to: street, count: 6}
    - {name: new, from: cabinet, to: street, count: 8}
profile: adsl2+
duration: 1 h
sample: 30 s
modems:
  - {lines: new, profile: vdsl2-17a, online: false}
events:
  - {at: 20 min, join: new, spread: 10 min}

description: How does settling time depend on the algorithm, the update period and the number of lines?
# Run it with `dslnet sweep convergence`.
topology:
  extends: co-rt
  crosstalk: {model: statistical}
  lines:
    - {name: far, count: 2}
    - {name: near, count: 4}
    - {name: visitor, from: rt, to: b}
profile: adsl
duration: 140 min
sample: 10 min
wci: off
modems:
  - {lines: [near, visitor], target: 5 Mbps}
  - {lines: visitor, online: false}
events:
  - {at: 30 min, for: 30 min, every: 1 h, join: visitor}
record: {warm_up: 20 min}
sweep:
  seeds: 4
  vary:
    modems.period: [2 s, 5 s, 10 s]
    modems.algorithm: [iwf, ipp, two-stage-iwf, scale]
    topology.lines.near.count: [2, 6, 12]

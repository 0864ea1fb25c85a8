# The WCI paper's ADSL binder: five 5 km lines, and twenty-five 2 km lines from a remote terminal 4 km out.
cable: awg24
crosstalk: {model: worst-case, coupling: -45.95 dB}
nodes: {co: co, rt: rt}
binders:
  - {from: co, to: rt, length: 4 km}
  - {from: rt, to: a, length: 1 km}
  - {from: a, to: b, length: 1 km}
lines:
  - {name: far, from: co, to: a, count: 5}
  - {name: near, from: rt, to: b, count: 25}

# The SCALE paper's downstream binder: four 3 km lines, and four 2 km lines from a remote terminal 2 km out.
cable: awg26
crosstalk: {model: worst-case, coupling: -45 dB}
nodes: {co: co, rt: rt}
binders:
  - {from: co, to: rt, length: 2 km}
  - {from: rt, to: a, length: 1 km}
  - {from: a, to: b, length: 1 km}
lines:
  - {name: far, from: co, to: a, count: 4}
  - {name: near, from: rt, to: b, count: 4}

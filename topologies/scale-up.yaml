# The SCALE paper's upstream binder: four lines of 1500 m and four of 500 m.
cable: awg26
crosstalk: {model: worst-case, coupling: -45 dB}
nodes: {co: co}
binders:
  - {from: co, to: a, length: 500 m}
  - {from: a, to: b, length: 1 km}
lines:
  - {name: far, from: co, to: b, count: 4}
  - {name: near, from: co, to: a, count: 4}

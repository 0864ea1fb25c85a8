# The OSB paper's VDSL binder: four lines of 1200 m and four of 600 m.
cable: awg24
crosstalk: {model: worst-case, coupling: -45 dB}
nodes: {co: co}
binders:
  - {from: co, to: a, length: 600 m}
  - {from: a, to: b, length: 600 m}
lines:
  - {name: far, from: co, to: b, count: 4}
  - {name: near, from: co, to: a, count: 4}

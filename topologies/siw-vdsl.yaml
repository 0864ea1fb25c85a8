# The SIW paper's VDSL binder: four lines of 3000 ft and four of 1500 ft.
cable: awg26
crosstalk: {model: worst-case, coupling: -45.95 dB}
nodes: {co: co}
binders:
  - {from: co, to: a, length: 1500 ft}
  - {from: a, to: b, length: 1500 ft}
lines:
  - {name: far, from: co, to: b, count: 4}
  - {name: near, from: co, to: a, count: 4}

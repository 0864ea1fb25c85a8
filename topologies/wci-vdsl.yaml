# The WCI paper's VDSL binder: ten lines of 1200 m and twenty of 300 m.
cable: awg24
crosstalk: {model: worst-case, coupling: -45.95 dB}
nodes: {co: co}
binders:
  - {from: co, to: a, length: 300 m}
  - {from: a, to: b, length: 900 m}
lines:
  - {name: far, from: co, to: b, count: 10}
  - {name: near, from: co, to: a, count: 20}

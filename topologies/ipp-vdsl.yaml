# The IPP paper's layout on modelled cable: three 1500 m lines, and three 600 m lines from a terminal 1200 m out.
cable: awg26
crosstalk: {model: worst-case, coupling: -45 dB}
nodes: {co: co, rt: rt}
binders:
  - {from: co, to: rt, length: 1200 m}
  - {from: rt, to: a, length: 300 m}
  - {from: a, to: b, length: 300 m}
lines:
  - {name: far, from: co, to: a, count: 3}
  - {name: near, from: rt, to: b, count: 3}

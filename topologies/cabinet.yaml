# A fibre-fed street cabinet with 24 homes, 150 to 750 m away.
cable: awg26
crosstalk: {model: statistical, seed: 3}
nodes: {cabinet: rt}
binders:
  - {from: cabinet, to: corner, length: 150 m, name: main}
  - {from: corner, to: park, length: 200 m}
  - {from: park, to: church, length: 200 m}
  - {from: church, to: edge, length: 200 m}
lines:
  - {name: corner, from: cabinet, to: corner, count: 6, drop: 20 m}
  - {name: park, from: cabinet, to: park, count: 6, drop: 30 m}
  - {name: church, from: cabinet, to: church, count: 6, drop: 30 m}
  - {name: edge, from: cabinet, to: edge, count: 6, drop: 40 m}

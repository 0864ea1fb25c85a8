description: What does a line from a remote terminal do to a long line from the exchange?
topology: co-rt
profile: adsl
duration: 30 min
sample: 10 s
modems:
  - {lines: near, target: 6 Mbps}   # plain iwf ignores it; try --set modems.near.algorithm=ipp
events:
  - {at: 10 min, for: 10 min, leave: near}

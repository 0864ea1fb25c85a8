description: How soon does an SMC give a long line its rate back, after a remote terminal's line joins?
topology: co-rt
profile: adsl
duration: 20 min
sample: 5 s
modems:
  - {lines: far, target: 3.5 Mbps}
  - {lines: near, online: false}
smc: {algorithm: osb, delay: 2 min}
events:
  # The new line water-fills until its spectrum arrives, and the long line suffers for that long.
  - {at: 10 min, join: near}

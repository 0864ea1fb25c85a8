description: A day in a neighbourhood of 50 ADSL2+ lines, whose modems come and go and adapt on their own clocks.
topology: neighbourhood
profile: adsl2+
duration: 24 h
modems:
  # The terminals' lines sell a fixed rate with the least power, which spares the long lines from the exchange.
  - {lines: [north-homes, east-homes], algorithm: fm-iwf, target: 16 Mbps}
  - {lines: offices, algorithm: fm-iwf, target: 20 Mbps}
  - {lines: long, target: 3 Mbps}
churn:
  - {lines: "*", online: residential, mean_session: 4 h}
  - {lines: offices, online: business, mean_session: 8 h}

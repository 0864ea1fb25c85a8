"""The network in time, on SimPy: the shared medium, modems, the SMC, churn, the script and the monitors."""

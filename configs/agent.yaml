# The host in front of a charger's hardware modem: gpstad sets its keys, runs
# SLAC and watches the link.

mode: agent

modem:
  interface: eth1       # the Ethernet or SPI interface that leads to the modem
  # mac: 02:00:00:00:00:01      # if other modems share that interface
  # reset_after_session: true   # for a modem that needs it, and has flash to start from

slac:
  role: evse
  start: manual         # the charge controller calls `gpstad slac start` on plug-in
  offset: 0             # dB lost in this charger's own coupling

metrics:
  address: 127.0.0.1:9188   # Prometheus; off unless set

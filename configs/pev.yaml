# A vehicle's modem, with gpstad doing the SLAC matching. The key comes from
# the charger, so none is set here.

powerline:
  interface: pl0

host:
  tap: plc0

slac:
  role: pev
  start: manual         # plug in with `gpstad slac start`, unplug with `stop`
  limit: 40             # dB: refuse a charger that reports more

# A charger's modem, with gpstad doing the SLAC matching. For a charging stack
# that does its own, leave out the slac section.

powerline:
  interface: pl0
  attenuation: 20       # dB, modelled: what this charger reports to a vehicle
  peers:
    02:00:00:00:01:01: 55   # this vehicle is on the next connector

host:
  tap: plc0

slac:
  role: evse            # which also makes the station the CCo

# A station that stands in for a modem. The package installs this file as
# /etc/gpstad/gpstad.yaml. `man gpstad` lists every key; try a change with
# `gpstad check`, and apply it with `systemctl reload gpstad`.

powerline:
  interface: pl0        # the Ethernet segment shared with the other stations

host:
  tap: plc0             # created by gpstad; point the host's software at it

# Without a password the station makes a random key, and waits for its host to
# set another. Stations with the same password form a network.
network:
  # password: 'choose your own'
  coordinator: auto     # or always, never

log:
  level: info           # or debug, warning, error

# A connector of an EVerest charger, with gpstad in place of the module EvseSlac.
# everest/config.yaml has EVerest's side, and docs/guide-everest.md the steps.

mode: agent

modem:
  interface: eth1       # EvseSlac's device

slac:
  role: evse

everest:
  module: left          # the name of the slac_API module in EVerest's configuration
  # broker: localhost:1883
  # username: gpstad
  # password_file: mqtt-password
  # ca_file: broker-ca.pem      # turns TLS on
  # error_routine: false        # EvseSlac's ac_mode_five_percent

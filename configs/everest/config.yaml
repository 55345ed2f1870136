# EVerest's side of ../everest.yaml: the parts of its configuration that change.
# This is not a file for gpstad.

active_modules:
  left:                 # gpstad's everest.module
    module: slac_API    # in place of EvseSlac
    config_module:
      cfg_communication_check_to_s: 5
      cfg_heartbeat_interval_ms: 1000

  evse_manager:
    module: EvseManager # keep its other settings and connections
    connections:
      slac:
        - module_id: left
          implementation_id: main

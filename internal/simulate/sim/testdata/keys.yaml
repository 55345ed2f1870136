title: Every way to get a key, which outlasts a power cut
stations:
  home: {network: {password: one}}
  typed: {}
  button: {}
  label: {network: {device_password: ABCD-EFGH-IJKL-MNOP}}
  late: {network: {password: one}, powered: false}
steps:
  - {at: 5s, expect: {no_link: all, no_data: all}}
  - set_key: {station: typed, network: {password: one}}
  - {expect: {network: [home, typed]}, within: 2s}
  - pair: {add: home, join: button}
  - provision: {from: home, to: label}
  - {expect: {network: [home, typed, button, label]}, within: 5s}
  - restart: all
  - start: late
  - {expect: {network: [home, typed, button, label, late], data: all}, within: 10s}

# A station for automated tests: it forms a network in a fraction of a second,
# logs JSON, and keeps its files beside this one. Variables and flags tell
# several apart, such as GPSTAD_HOST_TAP=plc1 or --state-dir.

powerline:
  interface: pl0

host:
  tap: plc0

network:
  password: only-for-tests

control:
  socket: gpstad.sock
state_dir: state

log:
  format: json

timers:
  scan_min: 100ms
  scan_max: 200ms
  cco_scan_min: 50ms
  cco_scan_max: 100ms
  announce: 100ms

# A modem for another machine, such as a controller board under test, that is
# cabled to a second interface.

powerline:
  interface: eth1
  mac: 02:00:00:00:00:10    # the modem's address; by default that of eth1

host:
  interface: eth2
  dialect: qualcomm         # or standard, to answer by the letter of the specification

network:
  nmk: 00112233445566778899aabbccddeeff   # make your own: openssl rand -hex 16

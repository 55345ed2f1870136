# A smart-grid device that joins a secure network and sleeps most of the time.

powerline:
  interface: pl0

host:
  tap: plc0
  dialect: standard

network:
  password: choose-your-own   # or password_file, naming a file or a systemd credential
  security: secure            # the key is never given out by push button
  coordinator: never
  device_password: ABCD-EFGH-IJKL-MNOP   # lets an installer give it another key

power_save:
  period: 640ms               # 16 beacon periods
  awake: 10ms

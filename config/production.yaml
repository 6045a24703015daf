# Forward production from a folder:  sarmill serve --config config/production.yaml --inbox DIR
# Orbits and the DEM are fetched from the public archives. `sarmill config` prints every key.
producer:
  institution: unspecified
  contact: unspecified
  centre: unspecified

production:
  products: [cslc-static, gcov, xsp]
  schedule: "*/10 * * * *" # cron, UTC
  wait: 72 # hours that a job waits for its orbit

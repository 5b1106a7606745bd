# What is granted, or refused, without asking. All else waits for you.
version: 1
role: owner
rules:
  - id: roughly-where
    effect: permit
    data: coordinates
    abstraction: city
    service: shop
    purposes: [personalisation, statistics]
    recipients: [provider]
    retention: 30d

  - id: no-selling
    effect: deny
    data: ALL
    purposes: [resale]

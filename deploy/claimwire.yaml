# The configuration of compose.yaml's broker. examples/claimwire.yaml explains the keys.
publicUrl: http://127.0.0.1:8080

receivers:
  sandbox: # the receiver of examples/plan.yaml and examples/messages
    identifiers: [999901]
    timeZone: America/Toronto
    currency: CAD
    reversalWindowDays: 90

callers:
  # Its key is cw_try-it-out, which anyone can read here. Before real use, replace it with one from claimwire key.
  trial:
    role: sender
    senders: [RX1042]
    apiKeyHashes: [sha256:95b7ea97cae855bf60810eb3b37560ab957868e7608274f97ef77ac01eb2fe93]

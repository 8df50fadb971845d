# The configuration of compose.yaml's broker. examples/claimwire.yaml explains the keys.
publicUrl: http://127.0.0.1:8080

receivers:
  sandbox: # the receiver of examples/plan.yaml and examples/messages
    identifiers: [999901]
    timeZone: America/Toronto
    currency: CAD
    reversalWindowDays: 90

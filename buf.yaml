version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
breaking:
  use:
    # WIRE lets a field be dropped, which a released replica would go on sending.
    - FILE

rules:
  unpinned-uses:
    config:
      policies:
        # The docs cannot name the commit that they are part of.
        "OWNER/gate": ref-pin
        "*": hash-pin

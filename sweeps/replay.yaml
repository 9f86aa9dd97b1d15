# Each month's hedge, planned on earlier prices and traded on real ones. It needs --prices FILE.
study: replay
axes:
  car: sport,compact

# The base of every sweep.
defaults:
  - car: sport
  - asset: wti
  - target: ratio
  - sim: paired
  - payoff: null  # with either of these, the general solver takes over: see docs/payoffs.md
  - demand: null
  - _self_

study: frontier
horizon: 0.08333333333333333  # one month, in years
trades: null  # how often the asset is traded in that time; null is continuously

# Fix one of these, and the other is optimised. Read by frontier, backtest and uncertainty.
decision:
  price: null
  quantity: null

# The backtest and uncertainty studies read these. `truth` holds the asset fields that the hedger has wrong.
backtest:
  paths: 200000
  rebalancings: 21  # unless `trades` is set
  trading_cost: 0
  position_limit: null
  truth: {}

# Only the replay study reads these. With no window, every month is planned with the config's asset.
replay:
  window_years: null
  position_limit: null
  trading_cost: 0
  paths: 1000

# Only the surface study reads these. Offsets stand in for a price or VPQ that is not given.
surface:
  price: null
  vpq: null
  price_offset: 0
  vpq_offset: 0

# Only the boundary study reads these: where the result `of` crosses `level`, along one key.
boundary:
  of: hurting_factor
  level: 0
  along: null
  low: null
  high: null
  points: 17

# The design: see docs/sweeps.md.
axes: {}
zip: []
cases: []
sample:
  method: sobol
  count: 256
  seed: 0

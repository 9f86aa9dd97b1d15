# The mean return, as a share of the maximum profit.
ratio: 1

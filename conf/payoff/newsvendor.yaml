# The main model through the general solver. Its parameters are the car's.
_target_: hedgeray.Newsvendor

# One cell: the base config, with no axes. `hedgeray hedge` starts from it.
study: frontier

"""Models: parameters, likelihoods and priors, and the coordinates that flatten them."""

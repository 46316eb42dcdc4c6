"""The statement of a model: its parameters, its likelihood and its priors."""

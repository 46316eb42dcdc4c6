"""What every other package stands on: errors, input checks and the glue to JAX."""

"""The coordinates that turn a model into one flat log-density."""

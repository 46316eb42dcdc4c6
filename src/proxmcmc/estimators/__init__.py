"""Ready models with the interface of scikit-learn."""

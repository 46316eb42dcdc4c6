"""scikit-learn's face on the analyses: parameters, tags and docstrings."""

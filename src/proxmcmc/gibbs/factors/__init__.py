"""The factor model for matrix completion. `model` states it, and `sweep` orders its moves."""

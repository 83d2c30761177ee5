"""Scripts that measure error rates where the true effects are known."""

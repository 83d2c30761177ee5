"""Code that the scripts of several folders import. Nothing here is a script."""

"""The scripts that produce the manual's measured figures. README.md lists them."""

"""Joint tests of a few columns, and the laws of Wilks' Λ and Roy's root."""

"""Joint tests of a few columns, by Wilks' Λ or Roy's largest root."""

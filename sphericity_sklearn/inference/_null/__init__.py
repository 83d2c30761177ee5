"""The third choice: the null distribution, from which a raw P value comes."""

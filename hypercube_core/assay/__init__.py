"""From the Ct values of a plate to a result for each pool."""

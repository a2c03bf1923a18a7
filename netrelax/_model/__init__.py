"""Problems and results as data, and the standard form that methods solve."""

"""Problems as tables with named nodes: CSV files and data frames."""

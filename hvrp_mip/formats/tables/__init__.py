"""Problems from CSV files, workbooks and data frames, as people really keep them."""

"""Reading populations and contacts from files, arrays and data frames."""

"""Record the calls of an R script, and decode the values that the recorder writes."""

"""One analysis for each design of study. Each turns the data of one site into `Findings`."""

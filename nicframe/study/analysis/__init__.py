"""Works out a study's scores and statistics from its stored runs alone, for `reporting`."""

"""Tables of travel distances, as pairs or as a matrix, and how their ids join the points and the sites."""

"""A kind of study from outside the package: expand the observed catch by the coverage."""

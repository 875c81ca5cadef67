"""Takes a case and gives a verdict. Nothing here knows of GitHub, Docker or a model."""

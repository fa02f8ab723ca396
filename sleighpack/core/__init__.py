"""Problems, packings, results, geometry and the checker's stages."""

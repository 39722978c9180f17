"""Problems and settings, and the terms that an equation splits into."""

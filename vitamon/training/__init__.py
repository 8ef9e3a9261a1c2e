"""Lightning modules, data modules and the recipes that fit each model."""

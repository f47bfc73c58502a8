"""Recipe files: reading them, and the built-in ones."""

from ndx_sync.recipes.recipe import Recipe as Recipe
from ndx_sync.recipes.recipe import load_recipe as load_recipe
from ndx_sync.recipes.recipe import recipe_names, recipe_text

__all__ = ["recipe_names", "recipe_text"]

"""The answers of the library on generated models and regions, checked by an exact oracle."""

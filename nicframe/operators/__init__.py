"""The built-in operators, a module for each family. They use nothing that a plugin cannot."""

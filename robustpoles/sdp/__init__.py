"""Linear matrix inequalities: how they are posed, solved and rechecked."""
